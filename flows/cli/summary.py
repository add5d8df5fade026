"""What the terminal shows after a run: the results, what needs a look, and the next step."""

from uitstoot.flows.cli.terminal import print_notes, print_table
from uitstoot.flows.runtime.outcomes import Outcome
from uitstoot.schemas.figures import by_years, counted, headlines
from uitstoot.schemas.manifest import Manifest
from uitstoot.schemas.settings import Settings
from uitstoot.tasks.results.series import series_file
from uitstoot.tasks.results.stored import comparable

# Headlines that tell what a figure rests on, and are no result.
GROUNDS = ("CO₂ on ", "held-out error")


def _figures(made: Manifest, *, with_grounds: bool) -> list[tuple[str, str]]:
    if made.flow != "uncertainty" or with_grounds:
        return [pair for pair in headlines(made) if with_grounds or not pair[0].startswith(GROUNDS)]
    lows, highs = headlines(made)[::2], headlines(made)[1::2]
    return [
        (label.removesuffix(" from"), f"{low} to {high}") for (label, low), (_, high) in zip(lows, highs, strict=True)
    ]


def print_summary(ended: list[Outcome], warnings: list[str], settings: Settings, *, assumptions: bool) -> None:
    rows: list[tuple[object, ...]] = []
    for one in sorted(ended, key=lambda one: one.year):
        if one.status == "failed":
            stands = comparable(settings.outputs, one.year, one.flow)
            rows.append(
                (one.year, one.flow, "FAILED", "the earlier result stands" if stands else "nothing published", "")
            )
        elif one.manifest:
            lead = (one.year, one.flow, one.status + ", SYNTHETIC" * one.manifest.synthetic)
            figures = _figures(one.manifest, with_grounds=assumptions)
            rows += [(*(("", "", "") if at else lead), *pair) for at, pair in enumerate(figures)]
    if rows:
        print_table(("Year", "Flow", "Outcome", "Result", "Amount"), rows, right_from=4)
    made = [one.manifest for one in ended if one.manifest]
    print_notes("Skipped", by_years((one.flow, one.year, one.message) for one in ended if one.status == "skipped"))
    print_notes(
        "Rejected (see rejected.parquet)",
        by_years(
            (one.flow, one.year, f"{name}, {record.counts}. Commonest: {record.reasons[0].quoting}.")
            for one in made
            for name, record in one.inputs.items()
            if record.reasons
        ),
    )
    assumed = by_years((one.flow, one.year, text) for one in made for text in one.assumptions)
    print_notes("Assumed", assumed if assumptions else [])
    print_notes("Warnings", warnings)
    if made:
        hidden = f" They rest on {counted(len(assumed), 'assumption')}, which --assumptions shows."
        print(f"\nResults are in {settings.outputs}." + hidden * bool(assumed and not assumptions))
        if series_file(settings.outputs).exists():
            print(f"The series of all years is in {series_file(settings.outputs)}.")
