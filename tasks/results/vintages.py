"""Carries provisional years and breaks in CBS's series from a result's inputs into what it says."""

from collections import defaultdict
from typing import Any

from uitstoot.schemas.figures import spans
from uitstoot.schemas.result import Result
from uitstoot.schemas.vintage import Vintage
from uitstoot.tasks.results.breaks import REPORT
from uitstoot.tasks.results.runs import Run


def vintage_figures(run: Run, result: Result) -> dict[str, Any]:
    """`provisional` names inputs. `series` has, per input, the `tables` that served and the years of its `breaks`."""
    provisional = {account.name for _, account in result.inputs if account.vintage.provisional_in_use}
    series: dict[str, dict[str, list[Any]]] = {}
    for source, account in result.inputs:
        if tables := [REPORT] if source.shipped else account.vintage.cbs_tables_in_use:
            entry = series.setdefault(source.name, {"tables": [], "breaks": []})
            entry["tables"] += tables
            entry["breaks"] += [year for year, _, _ in account.vintage.breaks]
    return {"provisional": sorted(provisional.union(*_provisional_upstream(run).values())), "series": series}


def vintage_assumptions(run: Run, result: Result) -> list[str]:
    provisional = [f"{', '.join(names)} (through {flow})" for flow, names in _provisional_upstream(run).items()]
    on_break = defaultdict(list)
    for _, account in result.inputs:
        if years := account.vintage.provisional_in_use:
            provisional.append(f"{account.name} {spans(years)}")
        for text in _sides(account.vintage):
            on_break[text].append(account.name)
    assumptions = [f"Provisional figures, which may be revised: {'; '.join(provisional)}."] * bool(provisional)
    return assumptions + [f"CBS's series of {' and '.join(names)} {text}" for text, names in on_break.items()]


def _provisional_upstream(run: Run) -> dict[str, list[str]]:
    found = {flow: stored.manifest.figures.get("provisional") for flow, stored in run.upstream.items()}
    return {flow: names for flow, names in found.items() if names}


def _sides(vintage: Vintage) -> list[str]:
    used = vintage.years & vintage.cbs_tables.keys()
    if not used:
        return []
    return [
        f"breaks at {year}, from table {before} to {after}. This result lies "
        + ("before the break." if max(used) < year else "after the break." if min(used) >= year else "across it.")
        for year, before, after in vintage.breaks
    ]
