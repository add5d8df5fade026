"""Reads one input by itself, the way a run would."""

import tempfile
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path

import polars as pl

from uitstoot.schemas.accounts import Account
from uitstoot.schemas.inputs import Source, Table
from uitstoot.schemas.names import FLOWS
from uitstoot.schemas.result import Result
from uitstoot.schemas.settings import Settings
from uitstoot.tasks.ingest import parameters
from uitstoot.tasks.ingest.catalogue import SPECS
from uitstoot.tasks.ingest.locating import files_behind
from uitstoot.tasks.ingest.regions import read_regions
from uitstoot.tasks.ingest.spec import TableSpec
from uitstoot.tasks.ingest.store import keys
from uitstoot.tasks.ingest.store.buckets import Buckets
from uitstoot.tasks.ingest.store.distinct import (
    distinct_fuel_rows,
    distinct_readings,
    one_row_per_plate,
    one_row_per_year,
)
from uitstoot.tasks.ingest.store.extracts import extract
from uitstoot.tasks.ingest.store.parsing import Parser
from uitstoot.tasks.ingest.whole_tables import read_table
from uitstoot.tasks.spatial.levels import one_level
from uitstoot.tasks.spatial.parameters import FILE, Country
from uitstoot.tasks.spills import method as spills
from uitstoot.tasks.stages import spill_rows
from uitstoot.tasks.system.checksums import watch
from uitstoot.tasks.system.threads import map_in_order


@dataclass(frozen=True)
class Checked:
    account: Account
    # The accepted rows, a piece at a time.
    rows: Callable[[], Iterator[pl.DataFrame]]
    vehicle_types: dict[str, int]


@contextmanager
def check_input(source: Source, settings: Settings) -> Iterator[Checked]:
    options = settings.read_options(source.name)
    if source.name == "regions":
        regions = read_regions(source, options)
        yield Checked(regions.account, lambda: iter([regions.shapes.drop("geometry")]), {})
    elif source.name in SPECS and SPECS[source.name].streamed:
        with tempfile.TemporaryDirectory(prefix="uitstoot-") as store:
            yield _per_vehicle(source, settings, Path(store))
    else:
        spec = (SPECS | parameters.SPECS)[source.name]
        table = read_table(spec, source, options)
        if source.name == "spills":
            method = spills.SpillParameters.of(
                parameters.load_parameters(FLOWS["spills"].parameter_files, *settings.parameter_folders)
            )
            table, judged = spill_rows.settled(table, method, settings.like_spills)
            spill_rows.describe_verdicts(draft := Result(), judged, settings.like_spills, method.constants)
            notes = [*table.account.notes, *draft.notes]
            table = replace(table, account=replace(table.account, notes=notes))
        if source.name.endswith("_constants") and not table.account.counts.rejected:
            known = parameters.load_parameters([source.name])[source.name]["name"].to_list()
            parameters.read_parameters({source.name: source}, options).checked_values(source.name, known)
        if source.name == "locators":
            table = _at_one_level(table, settings)
        yield Checked(table.account, lambda: iter([table.rows.select(_shown(spec))]), {})


def _at_one_level(table: Table, settings: Settings) -> Table:
    """As a run without shapes would choose."""
    chosen = one_level(table.rows, Country.of(parameters.load_parameters([FILE], *settings.parameter_folders)))
    account = table.account.after(out_of_scope=table.rows.height - chosen.rows.height)
    notes = [*account.notes, *chosen.notes]
    return replace(table, rows=chosen.rows, account=replace(account, notes=notes))


def _shown(spec: TableSpec) -> list[str]:
    return [name for name in spec.columns if name not in spec.hidden]


def _per_vehicle(source: Source, settings: Settings, store: Path) -> Checked:
    rules = parameters.load_parameters(["vehicle_types"], *settings.parameter_folders)["vehicle_types"]
    parser = Parser(
        source, settings.read_options(source.name), rules if source.name == "vehicles" else None, keeps_all_aliases=True
    )
    parsed = extract(parser, watch(source.path, files_behind), store)
    buckets, name = Buckets.of({source.name: parsed}, None), source.name

    def settle(number: int) -> tuple[pl.DataFrame, int, pl.DataFrame | None]:
        bucket = buckets.load(number)
        rows, rejected = bucket.tables[name], None
        if name == "odometer":
            rows, repeated = distinct_readings(rows)
            rows = rows.with_columns(unit=pl.lit("km"))
        elif name == "fuels":
            rows, repeated = distinct_fuel_rows(rows.drop_nulls("fuel"))
        else:
            rows, repeated, conflicts = (one_row_per_year if name == "kilometres" else one_row_per_plate)(rows)
            rows, rejected = rows.sort("part", "row"), bucket.rejections(conflicts, name)
        shown = _shown(SPECS[name])
        if not any(note.code == "weighted" for note in parsed.account.notes):
            shown = [column for column in shown if column != "weight"]
        plates = keys.plates_of(rows["key"], bucket.aliases).alias(shown[0])
        rows = rows.with_columns(plates)
        # The keys of pseudonyms are in no order that a reader would know.
        in_order = (
            rows
            if "row" in rows.columns
            else rows.sort(pl.col("key") >= keys.PLATE_KEYS, shown[0], maintain_order=True)
        )
        return in_order.select(shown), repeated, rejected

    account, types = parsed.account, Counter[str]()
    for rows, repeated, rejected in map_in_order(settle, range(buckets.count)):
        account = account.after(repeated=repeated, rejected=rejected)
        if name == "vehicles":
            types.update(dict(rows["vehicle_type"].value_counts().iter_rows()))
    return Checked(account, lambda: (settle(number)[0] for number in range(buckets.count)), dict(types.most_common()))
