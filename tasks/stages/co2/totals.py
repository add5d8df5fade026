"""From the buckets' sums to the result: its tables, the account of every row, and what it rests on."""

from collections import Counter

import polars as pl

from uitstoot.schemas.errors import InputError, NoInputError
from uitstoot.schemas.parameter_set import Parameters
from uitstoot.schemas.result import Result
from uitstoot.tasks.co2.parameters import Co2Parameters
from uitstoot.tasks.co2.totals import tables_of
from uitstoot.tasks.ingest.store.buckets import Buckets
from uitstoot.tasks.mileage.rules import MileageParameters
from uitstoot.tasks.results.runs import Run
from uitstoot.tasks.stages.co2 import remarks
from uitstoot.tasks.stages.co2.driving import Learnt
from uitstoot.tasks.stages.co2.kilometres import Classes
from uitstoot.tasks.stages.co2.per_car import Estimated, NormLines
from uitstoot.tasks.stages.co2.year_tables import YearTables
from uitstoot.tasks.stages.reading import Register


def add_up_fleet(
    run: Run,
    parameters: Parameters,
    register: Register,
    tables: YearTables,
    learnt: Learnt | None,
    classes: Classes | None,
    lines: NormLines,
    estimated: Estimated,
) -> Result:
    method, rules = Co2Parameters.of(parameters, run.year), MileageParameters.of(parameters).rules
    fleet, tally, result = estimated.fleet, estimated.tally, Result()
    for stage in (tables, learnt, classes):
        if stage:
            result.include(stage.said)
    _account(run, register, tally, estimated.rejected, result)
    _confirm_driven(run, fleet, tally)
    result.tables |= tables_of(fleet, tables.shares, method.conversions, run.year)
    result.tables["corrections"] = method.corrections.drop_nulls("slope")
    remarks.describe_fleet(result, run, fleet, tally)
    if classes:
        remarks.describe_interval(result, fleet, classes.rows, learnt, rules)
        remarks.warn_of_stopped(result, tally, rules)
    if lines.used.height or run.settings.imputation == "fitted":
        result.tables["fitted_lines"] = lines.used.cast({"fuel": pl.String, "test_cycle": pl.String})
    if tally["on_fitted_lines"] or run.settings.imputation == "fitted":
        remarks.describe_fit(result, lines.used.remove("plug_in"), estimated.errors)
    return result


def _confirm_driven(run: Run, fleet: pl.DataFrame, tally: Counter[str]) -> None:
    """Only readings can show that cars stood still."""
    if fleet["km"].sum():
        return
    if tally["stopped"] == tally["cars"]:
        raise InputError(
            f"odometer: by its readings every car had stopped before {run.year}, so there is nothing to compute.\n"
            "Give newer readings, or check --readings-until."
        )
    if not tally["measured_cars"]:
        name = "sample" if "sample" in run.sources else "mileage"
        raise InputError(f"{name}: it gives no car any kilometres in {run.year}.\nFill them in.")


def _account(run: Run, register: Register, tally: Counter[str], rejected: pl.DataFrame, result: Result) -> None:
    accounts = []
    Buckets.confirm_all_served(register, tally)
    for name, extract in register.items():
        holds_cars = name in ("vehicles", "sample")
        account = extract.account.after(repeated=tally[f"{name}_repeated"], rejected=rejected if holds_cars else None)
        used = tally["cars" if holds_cars else f"{name}_used"]
        account = account.after(out_of_scope=account.counts.accepted - used)
        account.enforce(run.settings.max_rejected)
        accounts.append((extract.source, account))
    result.inputs[:0] = accounts
    if not tally["cars"] and not rejected.height:
        raise NoInputError(f"no car in {accounts[0][0].name} was in use in {run.year}")
    if not tally["cars"]:
        raise accounts[0][1].failure(f"every car was rejected, most because {accounts[0][1].reasons()[0].reason}.")
    if rejected.height > run.settings.max_rejected * (rejected.height + tally["cars"]):
        result.warn(
            "many_cars_rejected",
            f"{rejected.height:,} rows were rejected against {tally['cars']:,} cars counted, so the total is too low.",
        )
