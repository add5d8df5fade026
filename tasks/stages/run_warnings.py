"""Warnings about a year as a whole: what a run did not make or read, and would otherwise pass over in silence."""

from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import suppress

from uitstoot.schemas.accepted import accepted_among
from uitstoot.schemas.errors import InputError
from uitstoot.schemas.names import FLOWS, INPUTS, SOURCES
from uitstoot.schemas.notes import Note, warning
from uitstoot.schemas.settings import Settings
from uitstoot.tasks.ingest import regions
from uitstoot.tasks.ingest.catalogue import SPECS
from uitstoot.tasks.ingest.layout.advice import as_option, names_for_column_option
from uitstoot.tasks.ingest.locating import passed_over
from uitstoot.tasks.results.series import stored_series
from uitstoot.tasks.results.stored import Stored, current_or_none, stale_flows, years_in
from uitstoot.tasks.stages.preparing import prepare_run


def leftover_results(
    year: int, settings: Settings, skipped: Collection[str] = (), awaited: Collection[str] = ()
) -> Iterator[tuple[str, int, Note]]:
    """By flow: results that should not be added up with this run's, and those of `awaited` that a reader will miss."""
    outputs, stale = settings.outputs, stale_flows(settings.outputs, year)
    for flow in FLOWS:
        stored = current_or_none(outputs, year, flow)
        if stored and stored.manifest.is_demos_invention and not settings.demo:
            text = f"{stored.folder} is the demo's SYNTHETIC result. Remove it before you add up."
            yield flow, year, warning("demo_result_stands", text)
        elif flow in stale:
            text = "it rests on results that have been replaced; run it again."
            yield flow, year, warning("result_stale", text)
        elif stored and flow in skipped:
            text = "its input is gone, and an earlier result still stands. Give the input, or remove the result."
            yield flow, year, warning("input_gone", text)
        elif flow in awaited and _rests_on_own_input(current_or_none(outputs, year - 1, flow)):
            text = "it lacks input, while the year before has a result. Give this year's input too."
            yield flow, year, warning("year_lacks_input", text)


def _rests_on_own_input(stored: Stored | None) -> bool:
    """The reports have figures of some years only, so a gap after one of those is no news."""
    if not stored or stored.manifest.demo or stored.manifest.depends_on:
        return False
    return stored.manifest.flow not in SOURCES or not any(one.shipped for one in stored.manifest.inputs.values())


def outdated_sources(year: int, settings: Settings, flows: Collection[str]) -> Iterator[tuple[str, int, Note]]:
    """For results that a run has built on, and did not make. Each is held to its own settings."""
    for flow in flows:
        with suppress(InputError, OSError):
            if (stored := current_or_none(settings.outputs, year, flow)) and stored.manifest.decided_by:
                its_own = Settings.of(stored.manifest.settings | {"outputs": settings.outputs})
                if prepare_run(flow, year, its_own).changed_files(stored.manifest):
                    text = "its files have changed since its result, on which this run rests. Run it again."
                    yield flow, year, warning("source_stale", text)


def idle_columns(columns: Mapping[str, str], inputs: Collection[str] = INPUTS) -> list[str]:
    """For each `--column` that names a column which none of these inputs has."""
    known = [name for one in inputs if one in SPECS for name in names_for_column_option(SPECS[one])]
    if "regions" in inputs:
        known += regions.COLUMNS
    whose, choices = "no input has a column", ""
    if len(inputs) == 1:
        whose = f"{next(iter(inputs))} has no column"
        choices = f" It has {', '.join(known)}." if known else " It takes no --column."
    return [
        f"{as_option(name, text)} has no effect: {whose} {name}.{choices}"
        for name, text in columns.items()
        if name not in known
    ]


def unread_files(years: list[int], settings: Settings) -> list[Note]:
    unread = "was not read: no input has this name. Rename it, use --input, or move it away."
    return [warning("file_not_read", f"{path} {unread}") for path in passed_over(years, settings)]


def idle_acceptances(settings: Settings, found: Iterable[Note], *, in_run: bool = False) -> list[str]:
    """For each entry of `[[accepted]]` that matches none of the warnings `found`, nor one of a stored result."""
    matched = [note.entry for note in accepted_among(found)]
    if not (idle := [entry for entry in settings.accepted if entry not in matched]) or settings.scenario:
        return []
    outputs, series = settings.outputs, stored_series(settings.outputs)
    results = (current_or_none(outputs, year, flow) for year in years_in(outputs) for flow in FLOWS)
    stored: list[tuple[Note, str, int | None]] = [(note, "series", None) for note in series.notes] if series else []
    stored += [(note, one.manifest.flow, one.manifest.year) for one in results if one for note in one.manifest.notes]
    whose = "this run or of a stored result" if in_run else "a stored result. A run may still give it"
    return [
        f"[[accepted]] {entry} matches no warning of {whose}."
        for entry in idle
        if not any(entry.covers(*warned) for warned in stored)
    ]
