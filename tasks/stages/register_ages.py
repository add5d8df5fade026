"""Leakage's age mix: kilometres by vehicle type and build year, from the register and its readings."""

from collections import Counter
from dataclasses import dataclass
from functools import lru_cache, partial

import polars as pl

from uitstoot.schemas.errors import InputError, TransientError
from uitstoot.schemas.figures import counted
from uitstoot.schemas.notes import Note, warning
from uitstoot.schemas.parameter_set import Parameters
from uitstoot.schemas.result import Result
from uitstoot.schemas.vocabulary import FUEL, MILEAGE_GROUP, TRAFFIC_TYPES
from uitstoot.tasks.arithmetic.sums import add_up, exact_sum
from uitstoot.tasks.co2.fuels import fuels_by_plate, with_fuel
from uitstoot.tasks.ingest.store.buckets import Bucket, Buckets, load_sample
from uitstoot.tasks.ingest.store.derived import DerivedCache, Frames
from uitstoot.tasks.ingest.store.distinct import distinct_fuel_rows, distinct_readings, one_row_per_plate
from uitstoot.tasks.ingest.store.extracts import Extract
from uitstoot.tasks.leakage.parameters import LeakageConstants
from uitstoot.tasks.mileage import remarks
from uitstoot.tasks.mileage.backtest import backtest, try_earlier_year
from uitstoot.tasks.mileage.classes import mileage_group
from uitstoot.tasks.mileage.driving import Driving, Sample, UnusableReadingsError, confirm_readings_reach
from uitstoot.tasks.mileage.histories import Histories
from uitstoot.tasks.mileage.presence import dated
from uitstoot.tasks.mileage.rules import MileageParameters
from uitstoot.tasks.results.runs import Run
from uitstoot.tasks.stages.odometer import Learner, cache_for, period_of, period_of_all, tell_period
from uitstoot.tasks.stages.reading import Register, read_extract
from uitstoot.tasks.system import progress
from uitstoot.tasks.system.threads import EachBucket

FUEL_COLUMNS = {"fuel": FUEL, "group": MILEAGE_GROUP, "fuel_rows": pl.UInt32()}
BucketAges = tuple[pl.DataFrame, Counter[str], pl.DataFrame]


@dataclass(frozen=True)
class RegisterAges:
    # None if the register could not be used.
    rows: pl.DataFrame | None
    draft: Result


def read_if_usable(run: Run, name: str, parameters: Parameters | None, each_bucket: EachBucket) -> Extract | Note:
    """The input, or a warning. Unless it is asked for, the register only refines the result, and must not fail it."""
    try:
        return read_extract(run, name, parameters, each_bucket)
    except InputError as error:
        if (run.settings.age_mix == "register" and name != "fuels") or isinstance(error, TransientError):
            raise
        code = "fuels_not_used" if name == "fuels" else "register_not_used"
        return warning(code, f"{name} was not used: {str(error).splitlines()[0]}")


def find_age_mix(
    run: Run, parameters: Parameters, read: dict[str, Extract | Note], each_bucket: EachBucket
) -> RegisterAges:
    register = {name: one for name, one in read.items() if isinstance(one, Extract)}
    draft = Result(notes=[one for one in read.values() if isinstance(one, Note)])
    if not register.keys() >= {"vehicles", "odometer"}:
        progress.tell("The register cannot be used.")
        return RegisterAges(None, draft)
    learn = Learner(cache_for(run, register), MileageParameters.of(parameters))
    is_forced = run.settings.age_mix == "register"
    try:
        learnt = _learn_by_type(run, register, learn)
    except UnusableReadingsError as error:
        if is_forced:
            raise
        progress.tell("The readings cannot be used.")
        draft.warn("register_not_used", f"The register's age mix was not used. {str(error).splitlines()[0]}")
        return RegisterAges(None, draft)

    buckets = Buckets.of(register, run.settings.buckets)
    measure = partial(_measure_ages, learn.cache, buckets, {name: driving for name, (_, driving) in learnt.items()})
    sums, tallies, conflicts = zip(*each_bucket(f"age mix {run.year}", measure, buckets.count), strict=True)
    tally = sum(tallies, Counter[str]())
    Buckets.confirm_all_served(register, tally)
    constants = parameters.constants("leakage_constants", LeakageConstants)
    mix = _age_mix(add_up(list(sums), "vehicle_type", "build_year"), run.year, constants, forced=is_forced)
    if served := {name: one for name, one in learnt.items() if name in mix["vehicle_type"]}:
        _describe_learning(draft, run, served, learn)
        _describe_fuels(draft, mix, learn.parameters.inspections)

    for name in register:
        used = mix[{"vehicles": "rows", "fuels": "fuel_rows", "odometer": "readings"}[name]].sum()
        rejected = pl.concat(conflicts) if name == "vehicles" else None
        account = register[name].account.after(repeated=tally[name], rejected=rejected)
        account.enforce(run.settings.max_rejected)
        draft.inputs.append((register[name].source, account.after(out_of_scope=account.counts.accepted - int(used))))
    progress.tell(f"The register gives the age mix of {', '.join(served) or 'no vehicle type'}.")
    return RegisterAges(mix, draft)


def _with_fuels(vehicles: pl.DataFrame, bucket: Bucket) -> tuple[pl.DataFrame, int]:
    """The dated vehicles with their `fuel`, which decides their inspections; and the number of repeated fuel rows."""
    fuels, repeated = pl.DataFrame(schema={"key": vehicles["key"].dtype, **FUEL_COLUMNS}), 0
    if "fuels" in bucket.tables:
        rows, repeated = distinct_fuel_rows(bucket.tables["fuels"])
        fuels = with_fuel(fuels_by_plate(rows)).with_columns(group=mileage_group()).select(fuels.columns)
    vehicles = dated(vehicles).join(fuels, on="key", how="left", validate="1:1", maintain_order="left")
    return vehicles.with_columns(pl.col("group").fill_null("petrol")), repeated


def _describe_fuels(result: Result, mix: pl.DataFrame, inspections: pl.DataFrame) -> None:
    goes_by_fuel = pl.col("vehicle_type").is_in(inspections.drop_nulls("fuel")["vehicle_type"].implode())
    if unknown := int(mix.filter(goes_by_fuel)["without_fuel"].sum()):
        result.assume(
            "inspections_of_petrol",
            f"The inspections of petrol, which lie furthest apart, serve for {counted(unknown, 'vehicle')} whose "
            "fuel is not known. The input fuels gives each its own.",
        )


def _learn_by_type(run: Run, register: Register, learn: Learner) -> dict[str, tuple[Sample, Driving]]:
    """Each type has its own inspections and period, and its own curves where it has readings enough."""
    bucket, until, rules = load_sample(register, TRAFFIC_TYPES), run.settings.readings_until, learn.parameters.rules
    vehicles, _ = _with_fuels(one_row_per_plate(bucket.tables["vehicles"])[0], bucket)
    readings, _ = distinct_readings(bucket.tables["odometer"])
    traffic = vehicles.filter(pl.col("vehicle_type").is_in(TRAFFIC_TYPES))
    # A rare type has too few readings in a sample to tell its period, and takes that of all.
    if bucket.is_whole or tell_period(traffic, readings, rules):
        of_all = lru_cache(partial(period_of, traffic, readings, until, rules))
    else:
        of_all = lru_cache(partial(period_of_all, register, TRAFFIC_TYPES, until, rules))
    learnt, unusable = {}, UnusableReadingsError("odometer: it has no readings.\nGive some, or leave it out.")
    for name in TRAFFIC_TYPES:
        own = vehicles.filter(vehicle_type=name)
        is_told = bucket.is_whole or tell_period(own, readings, rules)
        if not (period := period_of(own, readings, until, rules) if is_told else of_all()):
            continue
        try:
            confirm_readings_reach(run.year, period, rules)
        except UnusableReadingsError as error:
            unusable = error
            continue
        sample = Sample(name, own, readings, period)
        learnt[name] = sample, Driving.of(sample, learn(sample), run.year)
    if not learnt:
        raise unusable
    return learnt


def _describe_learning(result: Result, run: Run, learnt: dict[str, tuple[Sample, Driving]], learn: Learner) -> None:
    """For the types whose age mix comes from the register."""
    habits = {name: driving.habits for name, (_, driving) in learnt.items()}
    remarks.describe_period(result, min(habits.values(), key=lambda own: own.period.last_day), run.year)
    remarks.store_curves(result, habits, run.year)
    result.figures["kilometres"] = {}
    for name, (sample, _) in learnt.items():
        trial = (
            try_earlier_year(sample, run.year, learn, learn.parameters.rules)
            if habits[name].compared_vehicles
            else None
        )
        tested = backtest(trial, sample, habits[name])
        result.figures["kilometres"][name] = remarks.facts_of(habits[name], tested)
        remarks.warn_of_gaps(result, habits[name], name)
        remarks.describe_backtest(result, tested, habits[name], name)
    if few := [name for name, own in habits.items() if not own.compared_vehicles]:
        result.assume(
            "age_curve_of_cars", f"With few readings to compare, {', '.join(few)} take CBS's curve by age for cars."
        )


def _clean(buckets: Buckets, drivings: dict[str, Driving], number: int) -> Frames:
    """Each type's `Histories`, the `conflicts`, and a `tally` with the repeated rows by input."""
    bucket = buckets.load(number)
    vehicles, repeated_vehicles, conflicts = one_row_per_plate(bucket.tables["vehicles"])
    readings, repeated_readings = distinct_readings(bucket.tables["odometer"])
    vehicles, repeated_fuels = _with_fuels(vehicles, bucket)
    frames: Frames = {}
    for name, driving in drivings.items():
        frames |= Histories.of(vehicles.filter(vehicle_type=name), readings, driving.habits).as_frames(f"{name}-")
    repeated = {"vehicles": repeated_vehicles, "fuels": repeated_fuels, "odometer": repeated_readings}
    tally = pl.DataFrame([{**repeated, **bucket.served()}])
    return frames | {"tally": tally, "conflicts": bucket.rejections(conflicts, "vehicles")}


def _measure_ages(cache: DerivedCache, buckets: Buckets, drivings: dict[str, Driving], number: int) -> BucketAges:
    """One bucket's sums, its tally, and its conflicting rows."""
    cleaned = cache.frames(buckets.name_of(number), partial(_clean, buckets, drivings, number))
    driven = pl.concat(
        driving.drive(Histories.from_frames(cleaned, f"{name}-")).vehicles for name, driving in drivings.items()
    )
    sums = (
        driven.filter(pl.col("present") > 0)
        .group_by(pl.col("vehicle_type").cast(pl.String), "build_year")
        .agg(
            rows=pl.len().cast(pl.Int64),
            readings=pl.col("readings").cast(pl.Int64).sum(),
            fuel_rows=pl.col("fuel_rows").cast(pl.Int64).sum(),
            without_fuel=pl.col("fuel").null_count().cast(pl.Int64),
            vehicles=exact_sum(pl.col("present")),
            measured=exact_sum(pl.col("present") * ~pl.col("by_peers")),
            km=exact_sum(pl.col("km") * pl.col("weight")),
        )
    )
    return sums, Counter(cleaned["tally"].row(0, named=True)), cleaned["conflicts"]


def _age_mix(sums: pl.DataFrame, year: int, constants: LeakageConstants, *, forced: bool) -> pl.DataFrame:
    """For the types that the readings cover."""
    measured, vehicles = (pl.sum(name).over("vehicle_type") for name in ("measured", "vehicles"))
    enough = measured > 0 if forced else measured >= constants.register_from_vehicles
    return sums.filter(enough, measured >= constants.register_from_share * vehicles).select(
        "vehicle_type",
        "build_year",
        "rows",
        "readings",
        "fuel_rows",
        "without_fuel",
        year=pl.lit(year, pl.Int32),
        fuel=pl.lit(None, pl.String),
        km_mln=pl.col("km") / 1e6,
    )
