"""What `serve` says at its start about the schedule, so that a lack shows months before the run."""

from collections.abc import Iterator
from datetime import datetime

from uitstoot.flows.cli.progress import showing_progress
from uitstoot.flows.runtime.faults import as_known
from uitstoot.flows.runtime.flow import year_before
from uitstoot.flows.runtime.settings_file import SettingsFile
from uitstoot.flows.runtime.yearly_flow import cleaning_up
from uitstoot.schemas.errors import InputError, NoInputError
from uitstoot.schemas.names import DEPENDENT_FLOWS, FLOWS
from uitstoot.schemas.settings import Settings
from uitstoot.tasks.ingest.downloads.options import FetchOptions
from uitstoot.tasks.ingest.downloads.service import address_of
from uitstoot.tasks.stages.input_years import InputYears
from uitstoot.tasks.stages.latest_year import choose_latest


def next_run_in_words(due: datetime, chosen: SettingsFile) -> list[str]:
    fetch, settings = chosen.fetch, chosen.settings()
    lines = [f"The next run is on {due.day} {due:%B %Y, %H:%M}."]
    if fetch:
        options = FetchOptions.of()
        # Without the password that a mirror's address may hold.
        cbs, rdw = (address_of(url).netloc.decode() for url in (options.cbs_url, options.rdw_url))
        lines[0] += f" It first fetches from {' and '.join(dict.fromkeys((cbs, rdw)))}, which may bring a later year."
    lines.append("On the inputs as they are now:")
    names = [name for name in FLOWS if not chosen.only or name in chosen.only]
    try:
        with showing_progress(quiet_s=2), cleaning_up(settings):
            found = list(_by_flow(names, settings, chosen.years or [year_before(due)], latest=chosen.latest))
    except Exception as error:
        # The inputs may be mended before the run, so nothing here keeps the server from starting.
        awaits_fetch = fetch and isinstance(error, NoInputError)
        found = ["None covers a year yet." if awaits_fetch else f"It would fail. {as_known(error)}"]
    return lines + [f"  {' '.join(line.splitlines())}" for line in found]


def _by_flow(names: list[str], settings: Settings, years: list[int], *, latest: bool) -> Iterator[str]:
    plan, inputs, gaps = dict.fromkeys(years, names), InputYears(settings), False
    if latest:
        chosen = choose_latest(names, settings, years[-1])
        plan = chosen.flows_by_year
        yield from chosen.reasons + [f"Warning: {note.text}" for note in chosen.warnings]
    for year, flows in plan.items():
        for flow in flows:
            if flow in DEPENDENT_FLOWS:
                continue
            try:
                prediction = inputs.predict(flow, year)
            except InputError as error:
                yield f"{flow} {year} would fail: {error}"
                continue
            gaps |= prediction.has_files and not prediction.covered
            yield f"{flow} {year} would {prediction.outcome}: {prediction.why}."
    if gaps and not latest:
        yield "--latest computes the latest year that the inputs cover, and --fetch downloads the open data first."
