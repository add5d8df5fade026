"""`uitstoot status`"""

import sys
from datetime import date
from typing import TYPE_CHECKING

from uitstoot.flows.cli.options import JUDGING, Call, Csv, Years, with_settings
from uitstoot.flows.cli.terminal import print_notes, print_table, print_warnings
from uitstoot.flows.runtime.settings_file import settings_in
from uitstoot.schemas.accepted import judged, warnings_counted
from uitstoot.schemas.figures import by_years, main_figure, notes_by_years, spans
from uitstoot.schemas.notes import warnings_among

if TYPE_CHECKING:
    from uitstoot.tasks.review.status import FlowStatus

COLUMNS = ("year", "flow", "state", "why", "headline", "value", "unit", "synthetic", "warnings", "result_id")


@with_settings("only", *JUDGING)
def status(call: Call, years: Years = (), /, *, csv: Csv = False) -> None:
    """Show which results are up to date, stale or lacking."""
    import polars as pl

    from uitstoot.tasks.results.submissions import submission_folders
    from uitstoot.tasks.review.status import status_of, submission_in_words, years_to_show
    from uitstoot.tasks.stages.run_warnings import idle_acceptances, unread_files
    from uitstoot.tasks.stages.series import why_series_is_stale

    settings, only = call.settings, call.chosen.only
    years = list(years) or years_to_show(settings, date.today().year - 1)
    found = [one for one in status_of(years, settings.absolute()) if one.flow in only or not only]
    if csv:
        sys.stdout.write(pl.DataFrame([_record(one) for one in found], COLUMNS, infer_schema_length=None).write_csv())
        return
    for line in call.file_in_words():
        print(line, end="\n\n")
    if rows := [_row(one) for one in found if one.state != "lacks_input"]:
        print_table(("Year", "Flow", "State", "Result", ""), rows)
    for title, states in (("Why", ("stale", "not_run")), ("Lacks input", ("lacks_input",))):
        print_notes(title, by_years((one.flow, one.year, one.why) for one in found if one.state in states and one.why))
    warnings = notes_by_years((one.flow, one.year, note) for one in found for note in one.warnings)
    print_warnings(warnings, idle_acceptances(settings, judged(unread_files(years, settings), settings.accepted)))
    print_notes("Submissions", map(submission_in_words, submission_folders(settings.outputs)))
    if why := why_series_is_stale(settings.absolute()):
        print(f"\nThe series is stale: {why}. `uitstoot series` builds it again, and so does every run.")
    if any(one.has_other_settings for one in found):
        print("\nA run with the present settings would replace what was made under others.")
        print("To keep those, put them in uitstoot.toml, which this command reads too.")
    elif due := [one.year for one in found if one.state in ("stale", "not_run")]:
        # This command judged the files that are there, and a download would change them.
        no_fetch = " --no-fetch" if settings_in(call.config).get("fetch") else ""
        print(f"\nNext: uitstoot run {spans(due).replace(',', '')}{no_fetch} {call.as_options()}".rstrip())


def _row(one: "FlowStatus") -> tuple[object, ...]:
    lead, made = (one.year, one.flow, one.state.replace("_", " ")), one.manifest
    if not made:
        return *lead, "", ""
    marks = ["SYNTHETIC"] if made.synthetic else []
    return *lead, main_figure(made), ", ".join(marks + warnings_counted(one.warnings))


def _record(one: "FlowStatus") -> dict[str, object]:
    record: dict[str, object] = {"year": one.year, "flow": one.flow, "state": one.state, "why": one.why or None}
    if made := one.manifest:
        first = (made.figures.get("headlines") or [{}])[0]
        value = float(first["value"]) if first else None
        record |= {"headline": first.get("label"), "value": value, "unit": first.get("unit") or None}
        record |= {
            "synthetic": made.synthetic,
            "warnings": len(warnings_among(one.warnings)),
            "result_id": made.result_id,
        }
    return record
