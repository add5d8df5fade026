"""The CO₂ flow's work, from its inputs to its result."""

import shutil
from collections import Counter
from collections.abc import Iterable
from functools import partial

import polars as pl

from uitstoot.schemas.errors import InputError, NoInputError
from uitstoot.schemas.settings import Settings
from uitstoot.tasks.co2 import remarks
from uitstoot.tasks.co2.amounts import TerritoryShares
from uitstoot.tasks.co2.estimating import FleetFacts
from uitstoot.tasks.co2.fitting import fit_lines
from uitstoot.tasks.co2.kilometres import describe_interval, learn_driving, warn_of_stopped
from uitstoot.tasks.co2.large_tables import LargeTables, large_tables
from uitstoot.tasks.co2.parameters import FILES, Co2Parameters
from uitstoot.tasks.co2.passes import Outcome, Passes, group_waiting
from uitstoot.tasks.co2.totals import tables_of
from uitstoot.tasks.ingest.locating import closeness, locate
from uitstoot.tasks.ingest.spec import Source
from uitstoot.tasks.job import Job, Result, Work
from uitstoot.tasks.mileage.classes import CLASS, raise_to_totals, with_table
from uitstoot.tasks.mileage.curves import yearly_index
from uitstoot.tasks.register.buckets import Buckets
from uitstoot.tasks.sums import add_up


def find(year: int, settings: Settings) -> dict[str, Source]:
    sample, vehicles = (closeness(name, year, settings) for name in ("sample", "vehicles"))
    if sample and (not vehicles or sample[0] <= vehicles[0]):
        return locate(("sample",), year, settings)
    sources = locate(("vehicles", "fuels", "odometer", "mileage", "territory"), year, settings)
    lacking = [name for name in ("vehicles", "fuels") if name not in sources]
    if not sources.keys() & {"odometer", "mileage"}:
        lacking.append("odometer or mileage")
    if lacking:
        raise NoInputError(f"it lacks {', '.join(lacking)}" + ("" if vehicles else " (or a sample)"))
    return sources


def compute(work: Work) -> Result:
    method, result = Co2Parameters.of(work.parameters, work.year), Result()
    from_sample = "sample" in work.extracts
    mileage = _latest(work, "mileage", result)
    if not from_sample and mileage is None and "odometer" not in work.extracts:
        raise NoInputError(f"it lacks odometer, and mileage has no year up to {work.year}")
    totals = _totals(work, mileage, result)
    shares = None if from_sample else _territory_shares(work, method, result)
    scratch = work.folder / "scratch"
    scratch.mkdir(exist_ok=True)
    buckets = Buckets.of(work.extracts, work.settings.buckets)
    fit, raised = work.settings.imputation == "fitted", work.settings.raise_to_totals and not from_sample
    learnt = learn_driving(work, method.mileage, result)
    driving = learnt.driving if learnt else None
    passes = Passes(buckets, work.year, method, driving, fit, raised, work.synthetic, scratch, bool(work.settings.dask))
    with large_tables(work.folder) as large:
        first = _written(large, work.spread(f"CO₂ per car {work.year}", passes.measure, buckets.count))
        classes = None if from_sample else _classes(work, first, method, mileage, totals, result)
        lines = fit_lines(_sums(first, "fit", "fuel", "test_cycle", "build_year"), method) if fit else None
        groups = group_waiting(first)
        estimate = partial(passes.estimate, FleetFacts(classes, lines), groups)
        second = _written(large, work.spread(f"filling in {work.year}", estimate, len(groups)))
    shutil.rmtree(scratch)

    tally = sum((outcome.tally for outcome in first + second), Counter[str]())
    _account(work, tally, pl.concat(outcome.rejected for outcome in first + second), result)
    fleet = _sums(first + second, "fleet", "fuel", "age")
    result.tables |= tables_of(fleet, shares, method.conversions, work.year)
    result.tables["corrections"] = method.corrections.drop_nulls("slope")
    remarks.describe_fleet(result, work, fleet, tally)
    if classes is not None:
        describe_interval(result, fleet, classes, learnt, method.mileage.rules)
        warn_of_stopped(result, tally, method.mileage.rules)
    if lines is not None:
        result.tables["fitted_lines"] = lines.cast({"fuel": pl.String, "test_cycle": pl.String})
        remarks.describe_fit(result, lines, _sums(second, "errors", "lines"))
    return result


def _written(large: LargeTables, outcomes: Iterable[Outcome]) -> list[Outcome]:
    kept = []
    for outcome in outcomes:
        large.append(outcome.pieces)
        outcome.pieces = {}
        kept.append(outcome)
    return kept


def _sums(outcomes: list[Outcome], name: str, *by: str) -> pl.DataFrame:
    return add_up([outcome.sums[name] for outcome in outcomes], *by)


def _latest(work: Work, name: str, result: Result) -> pl.DataFrame | None:
    """A table's rows for the year, else for its last year before it."""
    if name not in work.tables:
        return None
    table = work.tables[name]
    year = max((year for year in table.rows["year"] if year <= work.year), default=work.year)
    rows = table.rows.filter(year=year)
    account = table.used(rows, sorted({year, work.year}), work.settings.max_rejected)
    # With readings, every year of mileage has a say in the index by calendar time.
    all_years_serve = name == "mileage" and "odometer" in work.extracts and yearly_index(table.rows)
    result.inputs.append((table.source, table.account if all_years_serve else account))
    if year != work.year:
        result.assumptions.append(
            f"{name} has no {work.year}; its {'means' if name == 'mileage' else 'shares'} of {year} were used."
        )
    return rows if rows.height else None


def _totals(work: Work, mileage: pl.DataFrame | None, result: Result) -> pl.DataFrame | None:
    """Totals are never carried forward."""
    if mileage is not None and mileage["year"][0] == work.year and mileage["total_km_mln"].sum() > 0:
        return mileage
    if work.settings.raise_to_totals and "sample" in work.extracts:
        result.assumptions.append("The sample's kilometres are raised already, so --raise-to-totals changes nothing.")
    elif work.settings.raise_to_totals:
        raise InputError(
            f"--raise-to-totals needs total_km_mln for {work.year} in the mileage input, and there is none.\n"
            "Totals are never carried forward. Give them, or run without the option."
        )
    return None


def _territory_shares(work: Work, method: Co2Parameters, result: Result) -> TerritoryShares:
    rows = _latest(work, "territory", result)
    if rows is None:
        shares = TerritoryShares(method.constants.home_share, method.constants.foreign_ratio)
        result.assumptions.append(
            f"With no territory for the year, the shares of 2011 serve: {shares.home_share:.1%} is driven at home, "
            f"and foreign cars add {shares.foreign_ratio:.1%}."
        )
    else:
        home, abroad, foreign = rows.select("dutch_in_nl_km_mln", "dutch_abroad_km_mln", "foreign_in_nl_km_mln").row(0)
        shares = TerritoryShares(home / (home + abroad), foreign / home)
    result.figures["territory"] = vars(shares)
    return shares


def _classes(
    work: Work,
    first: list[Outcome],
    method: Co2Parameters,
    mileage: pl.DataFrame | None,
    totals: pl.DataFrame | None,
    result: Result,
) -> pl.DataFrame:
    has_peers = any(outcome.tally["measured_cars"] for outcome in first)
    sums = _sums(first, "classes", *CLASS)
    classes = with_table(sums, mileage, method.mileage.rules.table_from_share, by_peers=has_peers)
    if totals is not None:
        raising = raise_to_totals(classes, totals)
        remarks.describe_raising(result, raising, work.settings.raise_to_totals)
        if work.settings.raise_to_totals:
            return raising.classes
    return classes.with_columns(weight=1.0, raised=False)


def _account(work: Work, tally: Counter[str], rejected: pl.DataFrame, result: Result) -> None:
    accounts = []
    Buckets.confirm_all_served(work.extracts, tally)
    for name, extract in work.extracts.items():
        holds_cars = name in ("vehicles", "sample")
        account = extract.account.after(repeated=tally[f"{name}_repeated"], rejected=rejected if holds_cars else None)
        used = tally["cars" if holds_cars else f"{name}_used"]
        account = account.after(out_of_scope=account.counts.accepted - used)
        account.enforce(work.settings.max_rejected)
        accounts.append((extract.source, account))
    result.inputs[:0] = accounts
    if not tally["cars"] and not rejected.height:
        raise NoInputError(f"no car in {accounts[0][0].name} was in use in {work.year}")
    if not tally["cars"]:
        raise InputError(
            f"{accounts[0][0].name}: every car was rejected, most because {accounts[0][1].reasons()[0].reason}."
        )
    if rejected.height > work.settings.max_rejected * (rejected.height + tally["cars"]):
        result.warnings.append(
            f"{rejected.height:,} rows were rejected against {tally['cars']:,} cars counted, so the total is too low."
        )


JOB = Job("co2", find, compute, FILES, settings=("imputation", "raise_to_totals", "readings_until"))
