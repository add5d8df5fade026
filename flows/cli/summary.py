"""What the terminal shows after a run."""

from collections import defaultdict
from collections.abc import Iterable, Iterator

from uitstoot.flows.cli.terminal import print_notes, print_table
from uitstoot.flows.runtime.outcomes import Outcome
from uitstoot.schemas.figures import headlines, spans
from uitstoot.schemas.manifest import Manifest
from uitstoot.schemas.names import FLOWS
from uitstoot.schemas.settings import Settings
from uitstoot.tasks.ingest.locating import passed_over
from uitstoot.tasks.results.stored import comparable, stale_flows


def _by_years(notes: Iterable[tuple[str, int, str]]) -> list[str]:
    """A note that holds for several years stands once."""
    years = defaultdict(list)
    for flow, year, text in sorted(notes, key=lambda note: FLOWS.index(note[0])):
        years[flow, text].append(year)
    return [f"{flow} {spans(years[flow, text])}: {text}" for flow, text in years]


def _left_standing(year: int, settings: Settings) -> Iterator[tuple[str, int, str]]:
    """Results that this run did not make, and that should not be added up with its own."""
    for flow in stale_flows(settings.outputs, year):
        yield flow, year, "it rests on results that have been replaced; run it again."
    for flow in () if settings.demo else FLOWS:
        stored = comparable(settings.outputs, year, flow)
        if stored and stored.manifest.demo and stored.manifest.synthetic:
            yield flow, year, f"{stored.folder} is the demo's SYNTHETIC result. Remove it before you add up."


def print_summary(ended: list[Outcome], settings: Settings) -> None:
    rows: list[tuple[object, ...]] = []
    made: list[Manifest] = []
    skipped = []
    for one in sorted(ended, key=lambda one: one.year):
        stored = comparable(settings.outputs, one.year, one.flow)
        if one.status == "skipped":
            skipped.append((one.flow, one.year, one.message + " (an earlier result still stands)" * bool(stored)))
        elif one.status == "failed":
            standing = "the earlier result stands" if stored else "nothing published"
            rows.append((one.year, one.flow, "FAILED", standing, ""))
        elif stored:
            made.append(stored.manifest)
            lead = (one.year, one.flow, one.status + ", SYNTHETIC" * stored.manifest.synthetic)
            rows += [(*(("", "", "") if at else lead), *pair) for at, pair in enumerate(headlines(stored.manifest))]
    years = sorted({one.year for one in ended})
    if rows:
        print_table(("Year", "Flow", "Outcome", "Result", "Amount"), rows, right_from=4)
    print_notes("Skipped", _by_years(skipped))
    print_notes(
        "Rejected (see rejected.parquet)",
        _by_years(
            (one.flow, one.year, f"{name}, {record.counts}. Commonest: {record.reasons[0].reason}.")
            for one in made
            for name, record in one.inputs.items()
            if record.reasons
        ),
    )
    print_notes("Assumed", _by_years((one.flow, one.year, text) for one in made for text in one.assumptions))
    warnings = [warning for year in years for warning in _left_standing(year, settings)]
    warnings += [(one.flow, one.year, text) for one in made for text in one.warnings]
    unread = [
        f"{path} was not read: no input has this name. Rename it, or use --input."
        for path in passed_over(years, settings)
    ]
    print_notes("Warnings", _by_years(warnings) + unread)
    if made:
        print(f"\nResults are in {settings.outputs}")
