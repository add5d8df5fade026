"""Keeps some years' results whole, with all that they were made from."""

import shutil
from dataclasses import dataclass, field
from datetime import UTC, datetime
from pathlib import Path

from uitstoot.schemas.accepted import judged, judged_by_years
from uitstoot.schemas.accounts import PER_VEHICLE
from uitstoot.schemas.errors import InputError, first_line
from uitstoot.schemas.figures import by_years, spans
from uitstoot.schemas.inputs import Source
from uitstoot.schemas.manifest import FORMAT_VERSION
from uitstoot.schemas.names import SOURCES
from uitstoot.schemas.notes import Note, assumption, warning, warnings_among
from uitstoot.schemas.settings import Settings
from uitstoot.schemas.submission import FrozenFile, FrozenResult, Submission
from uitstoot.tasks.results.failures import last_failure
from uitstoot.tasks.results.series import stored_series
from uitstoot.tasks.results.stored import Stored, record_of, result_folder, results_of, years_in
from uitstoot.tasks.results.submissions import RECORD, Frozen, refuse_submission, submission_folder
from uitstoot.tasks.results.swapping import submission_scratch
from uitstoot.tasks.review.status import held_to, status_of, why_stale
from uitstoot.tasks.stages import series
from uitstoot.tasks.stages.inventory import Inventory, Results
from uitstoot.tasks.stages.preparing import prepare_run
from uitstoot.tasks.stages.run_warnings import unread_files
from uitstoot.tasks.system import progress
from uitstoot.tasks.system.checksums import Checksum, digest
from uitstoot.tasks.system.files import flush
from uitstoot.tasks.system.threads import map_in_order
from uitstoot.tasks.system.version import code_sha256, library_versions, product_version

LARGEST_KEPT_BYTES = 100 << 20


def freeze(
    name: str, years: list[int], settings: Settings, *, as_made: bool = False, all_inputs: bool = False
) -> tuple[Frozen, list[Note]]:
    """The submission appears whole or not at all. Also returns its warnings, and what its series leaves out.

    `as_made` holds each result to its own settings. `all_inputs` also keeps those that are large or hold plates.
    """
    target = submission_folder(settings.outputs, name)
    refuse_submission(settings.outputs)
    _refuse_taken(target)
    results = _up_to_date_results(years, settings, as_made)
    absent = (one for one in status_of(years, settings) if not one.manifest)
    not_run = [(one.flow, one.year, one.why or "it has input, and was not run") for one in absent]
    todays_series = _todays_series(results[-1], settings, as_made)
    warned = [(one.manifest, note) for one in results for note in warnings_among(one.manifest.notes)]
    for made in (one.manifest for one in results):
        if failure := last_failure(settings.outputs, made.year, made.flow):
            warned.append((made, warning("last_run_failed", f"A later run failed: {first_line(failure)}.")))
    notes = judged_by_years(((made.flow, made.year, note) for made, note in warned), settings.accepted)
    notes += judged(unread_files(years, settings), settings.accepted)
    with submission_scratch(settings.outputs, name) as scratch:
        _refuse_taken(target)
        draft = Draft(scratch / name, all_inputs)
        kept = [draft.keep_result(one, held_to(one.manifest, settings, as_made=as_made)) for one in results]
        notes += _build_series(draft.folder, settings, *todays_series)
        files = sorted(file for file in draft.folder.rglob("*") if file.is_file())
        record = Submission(
            format_version=FORMAT_VERSION,
            product_version=product_version(),
            code_sha256=code_sha256(),
            libraries=library_versions(),
            name=name,
            created=datetime.now(UTC),
            years=years,
            synthetic=any(one.manifest.synthetic for one in results),
            settings=settings.model_dump(mode="json", exclude={"accepted"}),
            accepted=settings.accepted,
            open_warnings=warnings_among(notes),
            not_run=not_run,
            results=kept,
            sources=draft.sources,
            files={
                file.relative_to(draft.folder).as_posix(): its
                for file, its in zip(files, map_in_order(record_of, files), strict=True)
            },
        )
        (draft.folder / RECORD).write_text(record.model_dump_json(indent=2), encoding="utf-8")
        for path in (*draft.folder.rglob("*"), draft.folder):
            flush(path)
        target.parent.mkdir(exist_ok=True)
        draft.folder.rename(target)
        flush(target.parent)
    return Frozen(target, record), notes


def _refuse_taken(target: Path) -> None:
    if target.exists():
        raise InputError(f"{target} is frozen already, and a name cannot be used twice.\nChoose another name.")


def _up_to_date_results(years: list[int], settings: Settings, as_made: bool) -> list[Stored]:
    by_year = {year: results_of(settings.outputs, year) for year in years}
    if empty := [year for year in years if not by_year[year]]:
        raise InputError(
            f"{settings.outputs} has no result for {spans(empty)}, so nothing was frozen.\n"
            "Run those years, or leave them out. The series still fills the years between."
        )
    results = [one for its in by_year.values() for one in its.values()]
    if 0 < len(demos := [one.manifest for one in results if one.manifest.demo]) < len(results):
        named = "; ".join(by_years((made.flow, made.year, "the demo's") for made in demos))
        raise InputError(f"The demo's results cannot be frozen with real ones ({named}).\nRun or remove those first.")
    if scenario := results[0].manifest.settings.get("scenario"):
        raise InputError(f"These are the results of scenario {scenario}.\nTo deliver them, run them as the main ones.")
    stale = [
        (one.manifest, cause)
        for one in results
        for cause in why_stale(one, held_to(one.manifest, settings, as_made=as_made))
    ]
    if stale:
        lines = by_years((made.flow, made.year, cause.text) for made, cause in stale)
        remedy = "Run them again."
        if any(cause.kind == "setting" for _, cause in stale):
            remedy += " Or give the options that they were run with, or --as-made to hold each to its own."
        raise InputError("\n  ".join(["Nothing was frozen, since these results are stale:", *lines]) + f"\n{remedy}")
    return results


@dataclass(frozen=True)
class Draft:
    folder: Path
    all_inputs: bool
    sources: dict[str, FrozenFile] = field(default_factory=dict)

    def keep_result(self, stored: Stored, settings: Settings) -> FrozenResult:
        """With today's files. Their other years may have changed since, and they give the same result."""
        made = stored.manifest
        progress.report(f"freezing {made.flow} {made.year}")
        copy = Stored(result_folder(self.folder, made.year, made.flow), made)
        shutil.copytree(stored.folder, copy.folder, copy_function=shutil.copyfile)
        run = prepare_run(made.flow, made.year, settings)
        if causes := run.why_stale(copy):
            raise InputError(f"{made.flow} {made.year} cannot be frozen: {causes[0].text}.\nRun it, and freeze again.")
        # A register that lay ready, and was not read, is not needed to compute it again.
        read = [one for one in run.sources.values() if one.name in made.inputs or one.name not in PER_VEHICLE]
        return FrozenResult(
            year=made.year,
            flow=made.flow,
            result_id=made.result_id,
            inputs=[self._keep("inputs", one, run.checksums[one.name]) for one in read],
            parameters=[
                self._keep("parameters", one, run.checksums[one.name]) for one in run.parameter_sources.values()
            ],
        )

    def _keep(self, kind: str, source: Source, checksum: Checksum) -> str:
        """Once, for all results that read it."""
        key = f"{source.name}-{digest([checksum.sha256, checksum.names, source.asked])[:8]}"
        if key in self.sources:
            return key
        files, kept_at = checksum.files(source.path), None
        if not (why_not := None if self.all_inputs else _why_not_kept(source, files)):
            # The reader may take a table's year from its name or its folder's, so both stay.
            kept_at = Path(kind, key, *("_" if part in ("..", "/") else part for part in source.path.parts[-2:]))
            for file in files:
                place = kept_at / file.relative_to(source.path) if source.path.is_dir() else kept_at.parent / file.name
                (self.folder / place).parent.mkdir(parents=True, exist_ok=True)
                shutil.copyfile(file, self.folder / place)
            checksum.confirm_unchanged()
        self.sources[key] = FrozenFile(
            name=source.name,
            path=source.recorded_path,
            sha256=checksum.sha256,
            shipped=source.shipped,
            asked=source.asked,
            kept_at=kept_at and kept_at.as_posix(),
            why_not_kept=why_not,
        )
        return key


def _why_not_kept(source: Source, files: list[Path]) -> str | None:
    if source.name in PER_VEHICLE:
        return "it holds plates"
    if sum(file.stat().st_size for file in files) > LARGEST_KEPT_BYTES:
        return f"it is over {LARGEST_KEPT_BYTES >> 20} MiB"
    return None


def _todays_series(last: Stored, settings: Settings, as_made: bool) -> tuple[Results, series.ChosenRules]:
    """Of all results, frozen or not. The rules must be those of the series that the team has seen."""
    results, stored = Results.of(settings.outputs), stored_series(settings.outputs)
    if stored and as_made:
        return results, series.ChosenRules(stored.rules, stored.inputs, [], [])
    settings = held_to(last.manifest, settings, as_made=as_made)
    if stored and (why := series.why_rules_are_stale(settings, results, stored.rules)):
        raise InputError(
            f"Nothing was frozen, since the series is stale: {why}.\nRun `uitstoot series`, and look at it."
        )
    return results, series.choose_rules(settings, results)


def _build_series(folder: Path, settings: Settings, todays: Results, rules: series.ChosenRules) -> list[Note]:
    """From the frozen results alone, so that it can be built again. Returns what needs saying."""
    results = Results.of(folder)
    if not results.ids:
        return []
    ours, theirs = (Inventory(one, rules.rules, results.span()).filled for one in (results, todays))
    pairs = (pair for source in SOURCES for pair in zip(ours[source], theirs[source], strict=True))
    differing = {one.year for one, other in pairs if (one.basis, one.total_kg) != (other.basis, other.total_kg)}
    left_out = differing - set(years_in(folder))
    inventory = Inventory(results, rules.rules, [year for year in results.span() if year not in left_out])
    manifest = series.publish_series(settings.model_copy(update={"outputs": folder}), inventory, rules, None)
    notes = [note.about("series") for note in manifest.warnings_of_run]
    if left_out:
        text = f"Its series leaves out {spans(left_out)}: those rest on results that are not frozen."
        notes.append(assumption("years_not_frozen", text))
    if otherwise := differing - left_out:
        text = f"Without your other years' results, its series fills {spans(otherwise)} otherwise than today's does."
        notes.append(warning("filled_without_other_years", text))
    return judged(notes, settings.accepted, "series")
