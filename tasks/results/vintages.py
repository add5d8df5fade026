"""Carries provisional years and breaks in CBS's series from a result's inputs into what it says."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any

from uitstoot.schemas.figures import spans
from uitstoot.schemas.notes import Note, assumption, warning
from uitstoot.schemas.result import Result
from uitstoot.schemas.vintage import OWN_TABLE, Vintage
from uitstoot.tasks.results.plausibility import REPORT
from uitstoot.tasks.results.runs import Run

# Where the user's rows end, the report's own figures take over.
ALSO_PRINTED = ("traffic", "spills")


def vintage_figures(run: Run, result: Result) -> dict[str, Any]:
    """`provisional` names inputs. `series` has, per input, the `tables` that served, its `breaks` and their `sizes`."""
    provisional = {account.name for _, account in result.inputs if account.vintage.provisional_in_use}
    series: dict[str, dict[str, Any]] = {}
    for source, account in result.inputs:
        tables = [REPORT] if source.shipped else account.vintage.tables_in_use
        if not tables and source.name in ALSO_PRINTED and account.counts.accepted:
            tables = [OWN_TABLE]
        if tables:
            entry = series.setdefault(source.name, {"tables": [], "breaks": []})
            entry["tables"] += tables
            entry["breaks"] += [one.year for one in account.vintage.breaks]
            if sizes := {str(one.year): str(one.overlap) for one in account.vintage.breaks if one.overlap}:
                entry["sizes"] = sizes
    return {"provisional": sorted(provisional.union(*_provisional_upstream(run).values())), "series": series}


def vintage_notes(run: Run, result: Result) -> Iterator[Note]:
    provisional = [f"{', '.join(names)} (through {flow})" for flow, names in _provisional_upstream(run).items()]
    on_break = defaultdict(list)
    for _, account in result.inputs:
        if years := account.vintage.provisional_in_use:
            provisional.append(f"{account.name} {spans(years)}")
        for text in _sides(account.vintage):
            on_break[text].append(account.name)
        if passed_over := account.vintage.years & account.vintage.own_passed_over:
            yield warning(
                "own_rows_passed_over",
                f"Your own rows of {account.name} for {spans(passed_over)} are not used, or not all: CBS's table "
                f"{account.vintage.tables[min(passed_over)][0]} serves all its years. For yours, take its rows out.",
            )
    if provisional:
        yield assumption("provisional", f"Provisional figures, which may be revised: {'; '.join(provisional)}.")
    for text, names in on_break.items():
        yield assumption("break_in_series", f"CBS's series of {' and '.join(names)} {text}")


def _provisional_upstream(run: Run) -> dict[str, list[str]]:
    found = {flow: stored.manifest.figures.get("provisional") for flow, stored in run.upstream.items()}
    return {flow: names for flow, names in found.items() if names}


def _sides(vintage: Vintage) -> Iterator[str]:
    if not (used := vintage.years & vintage.tables.keys()):
        return
    for one in vintage.breaks:
        side = (
            "before the break" if max(used) < one.year else "after the break" if min(used) >= one.year else "across it"
        )
        size = ""
        if both := one.overlap:
            size = f" Its size is {both}, which both have: {both.after:,.0f} against {both.before:,.0f}."
        step = f"from table {' and '.join(one.before)} to {' and '.join(one.after)}"
        yield f"breaks at {one.year}, {step}.{size} This result lies {side}."
