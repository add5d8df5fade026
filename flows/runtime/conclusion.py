"""How `annual` ends: failed, completed with warnings, or completed."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

from prefect import State

from uitstoot.flows.runtime import artifacts, outcomes
from uitstoot.flows.runtime.outcomes import Outcome, RunSummary
from uitstoot.flows.runtime.states import completed
from uitstoot.schemas.errors import InputError
from uitstoot.schemas.figures import counted, notes_by_years, spans
from uitstoot.schemas.names import DEPENDENT_FLOWS
from uitstoot.schemas.notes import Note, warning
from uitstoot.schemas.settings import Settings
from uitstoot.tasks.stages.run_warnings import idle_columns, leftover_results, outdated_sources, unread_files


def conclude(ended: list[Outcome], only: Sequence[str], settings: Settings, summary: RunSummary) -> State[Any]:
    years = sorted({one.year for one in ended})
    warnings = summary.warnings + _warnings(ended, years, settings)
    for note in warnings:
        outcomes.warn(note)
    counts = [f"{count} {status}" for status, count in Counter(one.status for one in ended).items()]
    headline = ", ".join([*counts, counted(len(warnings), "warning")] if warnings else counts)
    artifacts.show_overview(ended, headline, summary.failures + summary.lines, warnings)
    if any(one.manifest for one in ended):
        artifacts.show_chart_of(settings.outputs)
    if problems := summary.failures + _problems(ended, only, years):
        raise InputError("\n".join(problems))
    return completed("\n".join([headline, *summary.lines]), warnings, [one.manifest for one in ended if one.manifest])


def _warnings(ended: list[Outcome], years: list[int], settings: Settings) -> list[Note]:
    notes = [(one.flow, one.year, note) for one in ended for note in one.warnings]
    for year in years:
        # One whose input ends earlier has computed its own last year, as --latest has it do.
        made = {one.flow for one in ended if one.manifest and one.year == year - 1}
        skipped = {one.flow for one in ended if (one.year, one.status) == (year, "skipped")}
        notes += leftover_results(year, settings, skipped, skipped - made)
        of_year = [one for one in ended if one.year == year]
        built_on = {flow for one in of_year if one.manifest for flow in one.manifest.depends_on}
        notes += outdated_sources(year, settings, sorted(built_on - {one.flow for one in of_year}))
    idle = [warning("column_option_idle", text) for text in idle_columns(settings.columns)]
    return notes_by_years(notes) + unread_files(years, settings) + idle


def _problems(ended: list[Outcome], only: Sequence[str], years: list[int]) -> list[str]:
    problems = [f"{one.flow} {one.year} failed: {one.message}" for one in ended if one.status == "failed"]
    had_input = {one.flow for one in ended if one.status != "skipped"}
    for name in dict.fromkeys(only):
        if name not in had_input:
            lacks = next(one.message for one in ended if one.flow == name)
            problems.append(f"{name} has no input for {spans(years)}: {lacks}.")
    if not only and not had_input - set(DEPENDENT_FLOWS):
        problems.append(f"No flow has input for {spans(years)}.")
    if len(problems) > sum(one.status == "failed" for one in ended):
        problems.append("Put the files in the folder of --data, name them with --input, or use `uitstoot fetch`.")
    return problems
