"""Validates a result and publishes it with its manifest. Every flow ends here."""

import json
import uuid
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path

import polars as pl

from uitstoot.schemas import results
from uitstoot.schemas.manifest import FORMAT_VERSION, FileRecord, Manifest, OutputRecord
from uitstoot.schemas.names import DEPENDENT_FLOWS
from uitstoot.tasks.files import flush
from uitstoot.tasks.ingest.accounting import REJECTED, Account
from uitstoot.tasks.ingest.checksums import sha256_of
from uitstoot.tasks.ingest.spec import Source
from uitstoot.tasks.job import Result
from uitstoot.tasks.parameters import Parameters
from uitstoot.tasks.publish.plan import Plan
from uitstoot.tasks.publish.plausibility import sudden_moves
from uitstoot.tasks.publish.stored import Stored, result_folder, stale_flows
from uitstoot.tasks.publish.swapping import swap_in
from uitstoot.tasks.threads import map_in_order
from uitstoot.tasks.version import code_sha256, product_version


def is_synthetic(plan: Plan, result: Result) -> bool:
    upstream = (stored.manifest.synthetic for stored in plan.upstream.values())
    return any(account.synthetic for _, account in result.inputs) or any(upstream)


def validated(plan: Plan, result: Result) -> Result:
    """Marks each table as synthetic or not, adds the rejected rows, and holds all to their models."""
    tables = {
        name: results.validate(
            results.MODELS[plan.flow, name], table.with_columns(synthetic=is_synthetic(plan, result))
        )
        for name, table in result.tables.items()
    }
    rejected = pl.concat([pl.DataFrame(schema=REJECTED), *(account.rejected for _, account in result.inputs)])
    tables["rejected"] = results.validate(results.Rejected, rejected.sort("input", "file", "row", maintain_order=True))
    return replace(result, tables=tables)


def publish(plan: Plan, result: Result, parameters: Parameters, folder: Path, run_id: str | None) -> Stored:
    for name, table in result.tables.items():
        table.write_parquet(folder / f"{name}.parquet")
    used = {name: parameters[name].to_dicts() for name in parameters.tables}
    (folder / "parameters.json").write_text(json.dumps(used, indent=1, ensure_ascii=False), encoding="utf-8")
    with ThreadPoolExecutor(1) as disk:
        # The disk works while the checksums are made.
        flushed = disk.map(flush, list(folder.iterdir()))
        manifest = _manifest(plan, result, parameters, folder, run_id)
        list(flushed)
    (folder / "manifest.json").write_text(manifest.model_dump_json(indent=2), encoding="utf-8")
    for found in plan.checksums.values():
        found.confirm_unchanged()
    swap_in(plan.settings.outputs, plan.year, plan.flow, plan.settings.keep)
    return Stored(result_folder(plan.settings.outputs, plan.year, plan.flow), manifest)


def _manifest(plan: Plan, result: Result, parameters: Parameters, folder: Path, run_id: str | None) -> Manifest:
    def record(source: Source, account: Account) -> FileRecord:
        own = source in (*plan.sources.values(), *plan.parameter_sources.values())
        return FileRecord(
            path=f"uitstoot/data/{source.path.parent.name}/{source.path.name}" if source.shipped else str(source.path),
            sha256=plan.checksums[source.name].sha256 if own else sha256_of(source.path),
            shipped=source.shipped,
            synthetic=account.synthetic,
            counts=account.counts,
            reasons=account.reasons() if account.counts.rejected else [],
            recognised=[] if source.shipped else account.recognised,
        )

    def key(source: Source) -> str:
        return f"{source.name}_of_the_report" if source.shipped and source.name in plan.sources else source.name

    accounts = [
        *(account for _, account in result.inputs),
        *(table.account for table in parameters.tables.values()),
    ]
    replaced = [name for name, source in plan.parameter_sources.items() if not source.shipped]
    synthetic, created = is_synthetic(plan, result), datetime.now(UTC)
    assumptions = [
        *(["SYNTHETIC: made from invented data. These are no statistics."] if synthetic else []),
        *result.assumptions,
        *(note for account in accounts for note in account.notes),
        *([f"Own parameters replace {', '.join(replaced)}."] if replaced else []),
    ]
    files = sorted(folder.iterdir())
    return Manifest(
        format_version=FORMAT_VERSION,
        product_version=product_version(),
        result_id=f"{created:%Y%m%dT%H%M%SZ}-{uuid.uuid4().hex[:8]}",
        created=created,
        flow=plan.flow,
        year=plan.year,
        prefect_run_id=run_id,
        synthetic=synthetic,
        demo=plan.settings.demo,
        fingerprint=plan.fingerprint,
        code_sha256=code_sha256(),
        settings=plan.settings.model_dump(mode="json"),
        inputs={key(source): record(source, account) for source, account in result.inputs},
        parameters={name: record(table.source, table.account) for name, table in parameters.tables.items()},
        depends_on=plan.depends_on,
        assumptions=list(dict.fromkeys(assumptions)),
        warnings=list(
            dict.fromkeys([*result.warnings, *sudden_moves(plan, result.tables.get("emissions"), synthetic)])
        ),
        figures=result.figures,
        outputs={
            file.name: OutputRecord(sha256=sha256, size_bytes=file.stat().st_size)
            for file, sha256 in zip(files, map_in_order(sha256_of, files), strict=True)
        },
    )


def mark_stale(outputs: Path, year: int) -> list[str]:
    """Lays a note beside each result that rests on an earlier one. Returns their flows."""
    stale = stale_flows(outputs, year)
    for flow in DEPENDENT_FLOWS:
        note = result_folder(outputs, year, flow).with_suffix(".stale")
        if flow in stale:
            note.write_text(
                f"{flow} rests on results that have been replaced. Run: uitstoot run {year} --only {flow}\n"
            )
        else:
            note.unlink(missing_ok=True)
    return stale
