"""Chooses the year for `--latest`."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass

from uitstoot.schemas.errors import InputError, NoInputError
from uitstoot.schemas.names import DEPENDENT_FLOWS, FIRST_YEAR, SOURCES
from uitstoot.schemas.notes import Note, warning
from uitstoot.schemas.settings import Settings
from uitstoot.tasks.results.stored import results_of
from uitstoot.tasks.stages.input_years import InputYears, Prediction

# CBS adds a year in the November after it, so until then its tables end one year before the last that has ended.
USUAL_LAG_YEARS = 1


@dataclass(frozen=True)
class Latest:
    flows_by_year: dict[int, list[str]]
    reasons: list[str]
    warnings: list[Note]


def choose_latest(flows: Sequence[str], settings: Settings, last_year: int) -> Latest:
    """The first of the flows that has input decides. No year after `last_year` counts, as it has not ended.

    A flow whose input ends earlier also computes its own last year. Else a yearly run would never reach it.
    """
    inputs = InputYears(settings)
    methods = [flow for flow in flows if flow not in DEPENDENT_FLOWS]
    dependent = [flow for flow in flows if flow in DEPENDENT_FLOWS]
    year, why = _deciding(inputs, methods, last_year) if methods else _last_result(settings, last_year)
    plan, reasons = {year: list(flows)}, [f"The latest year is {year}: {why}."]
    lagging: dict[int, list[str]] = {}
    for flow in methods:
        # A flow reports its own bad input, and that stops no other.
        with suppress(InputError):
            if (found := _last_covered(inputs, flow, year)) and found[0] < year:
                lagging.setdefault(found[0], []).append(flow)
                reasons.append(f"{flow} computes {found[0]}: {found[1].why}.")
    plan |= {its: names + dependent for its, names in lagging.items()}
    outdated = warning(
        "inputs_outdated",
        f"By now there should be input for {last_year - USUAL_LAG_YEARS}. "
        "Bring yours up to date, or see whether CBS has moved on to another table.",
    )
    return Latest(dict(sorted(plan.items())), reasons, [outdated] if year < last_year - USUAL_LAG_YEARS else [])


def _deciding(inputs: InputYears, methods: Sequence[str], last_year: int) -> tuple[int, str]:
    lacks = []
    for flow in methods:
        if found := _last_covered(inputs, flow, last_year):
            return found[0], f"for {flow}, {found[1].why}"
        prediction = inputs.predict(flow, last_year)
        # Under another flow's year, its result would get a date that nothing vouches for.
        if prediction.has_files:
            raise InputError(
                f"The inputs of {flow} cover no year up to {last_year}: {prediction.why}.\n"
                f"Name the year, or leave {flow} out with --only."
            )
        lacks.append(f"{flow}: {prediction.why}")
    raise NoInputError(
        f"The inputs cover no year ({'; '.join(lacks)}).\n"
        "Fetch the open data, as --fetch does, or give your own. For the reports' own figures, name the year."
    )


def _last_covered(inputs: InputYears, flow: str, last_year: int) -> tuple[int, Prediction] | None:
    """Year by year, since each may have its own folder."""
    predictions = ((year, inputs.predict(flow, year)) for year in range(last_year, FIRST_YEAR - 1, -1))
    return next(((year, prediction) for year, prediction in predictions if prediction.covered), None)


def _last_result(settings: Settings, last_year: int) -> tuple[int, str]:
    for year in range(last_year, FIRST_YEAR - 1, -1):
        if found := results_of(settings.outputs, year, SOURCES):
            return year, f"it is the last with a result of {', '.join(found)}"
    raise InputError(f"{settings.outputs} holds no result to work on.\nRun {' or '.join(SOURCES)} first.")
