"""Each car's kilometres: first from its own readings, bucket by bucket; then what only its class can tell."""

from collections import Counter
from dataclasses import dataclass
from functools import partial

import polars as pl

from uitstoot.schemas.parameter_set import Parameters
from uitstoot.schemas.result import Result
from uitstoot.tasks.arithmetic.sums import add_up
from uitstoot.tasks.co2.fitting import fit_sums
from uitstoot.tasks.co2.parameters import Co2Parameters
from uitstoot.tasks.ingest.store.buckets import Buckets
from uitstoot.tasks.mileage.classes import CLASS, class_sums, raise_to_totals, with_table
from uitstoot.tasks.mileage.driving import Driving
from uitstoot.tasks.mileage.rules import MileageParameters
from uitstoot.tasks.results.runs import Run
from uitstoot.tasks.stages.co2.cars import cars_of_register, cars_of_sample
from uitstoot.tasks.stages.co2.driving import Learnt
from uitstoot.tasks.stages.co2.large_tables import Piece, published_readings, scratch_file, write_pieces
from uitstoot.tasks.stages.co2.remarks import describe_raising
from uitstoot.tasks.stages.co2.year_tables import YearTables
from uitstoot.tasks.stages.reading import Register
from uitstoot.tasks.system.files import written_whole
from uitstoot.tasks.system.threads import EachBucket


@dataclass(frozen=True)
class Subtotals:
    """What one bucket adds to the whole."""

    sums: dict[str, pl.DataFrame]
    rejected: pl.DataFrame
    tally: Counter[str]


def sum_of(buckets: list[Subtotals], name: str, *by: str) -> pl.DataFrame:
    return add_up([bucket.sums[name] for bucket in buckets], *by)


@dataclass(frozen=True)
class Measured:
    """The cars themselves wait in a file per bucket."""

    buckets: list[Subtotals]
    synthetic: bool


def clean_readings(
    run: Run,
    parameters: Parameters,
    register: Register,
    learnt: Learnt | None,
    tables: YearTables,
    each_bucket: EachBucket,
) -> Measured:
    """Sets faulty readings aside, and finds the kilometres that the others show. Writes `readings.parquet`."""
    buckets = Buckets.of(register, run.settings.buckets)
    synthetic = tables.said.synthetic or any(one.account.synthetic for one in register.values())
    driving = learnt.driving if learnt else None
    measure = partial(_measure, run, Co2Parameters.of(parameters, run.year), buckets, driving, synthetic)
    pieces = each_bucket(f"kilometres per car {run.year}", measure, buckets.count)
    return Measured(write_pieces(run.folder / "readings.parquet", pieces), synthetic)


def _measure(
    run: Run, method: Co2Parameters, buckets: Buckets, driving: Driving | None, synthetic: bool, number: int
) -> tuple[Piece, Subtotals]:
    bucket, sums = buckets.load(number), {}
    if "sample" in bucket.tables:
        found = cars_of_sample(bucket, run.year, method.constants)
    else:
        found = cars_of_register(bucket, run.year, method.constants, driving)
        sums["classes"] = class_sums(found.cars)
    if run.settings.imputation == "fitted":
        sums["fit"] = fit_sums(found.cars, method)
    with written_whole(scratch_file(run, "cars", number)) as draft:
        found.cars.write_ipc(draft)
    readings = published_readings(run, number, found.readings, synthetic)
    return readings, Subtotals(sums, found.rejected, found.tally + bucket.served())


@dataclass(frozen=True)
class Classes:
    # By fuel group and age: the `scale` for guessed kilometres, and the `weight` that raises to CBS's totals.
    rows: pl.DataFrame
    said: Result


def fill_in_classes(run: Run, parameters: Parameters, measured: Measured, tables: YearTables) -> Classes:
    said, from_share = Result(), MileageParameters.of(parameters).rules.table_from_share
    has_peers = any(bucket.tally["measured_cars"] for bucket in measured.buckets)
    classes = with_table(sum_of(measured.buckets, "classes", *CLASS), tables.mileage, from_share, by_peers=has_peers)
    if tables.mileage is not None and tables.has_totals:
        raising = raise_to_totals(classes, tables.mileage)
        describe_raising(said, raising, run.settings.raise_to_totals)
        if run.settings.raise_to_totals:
            return Classes(raising.classes, said)
    return Classes(classes.with_columns(weight=1.0, raised=False), said)
