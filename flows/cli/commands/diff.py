"""`uitstoot diff`"""

import sys
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from cyclopts import Parameter

from uitstoot.flows.cli.options import SHOWING, Against, Call, Csv, SubmissionName, WrongCallError, with_settings
from uitstoot.flows.cli.terminal import print_notes, print_table
from uitstoot.schemas.errors import InputError
from uitstoot.schemas.figures import (
    amount,
    counted,
    figure,
    first_of,
    notes_by_years,
    scale_for,
    spans,
    with_sign,
    years_of_spans,
)
from uitstoot.schemas.names import SOURCES

if TYPE_CHECKING:
    from uitstoot.tasks.review.changes import Change
    from uitstoot.tasks.review.recalculation import Line, Recalculation

COMPARED = (*SOURCES, "factors")
Only = Annotated[list[str] | None, Parameter(choices=COMPARED, metavar="FLOW", help="Only this flow. Repeatable.")]
Spans = Annotated[
    Sequence[str], Parameter(name="YEAR", help="One year, or two. With --against or --scenario any, by default all.")
]
MOST_NAMED = 3


@with_settings(*SHOWING)
def diff(
    call: Call,
    years: Spans = (),
    /,
    *,
    against: Against = None,
    submission: SubmissionName = None,
    only: Only = None,
    csv: Csv = False,
) -> None:
    """Show what has changed, and why: since the last revision or a submission, in a scenario, or between two years."""
    from uitstoot.tasks.review.delivery import Delivery

    flows = list(dict.fromkeys(only or (SOURCES if csv else COMPARED)))
    if csv and "factors" in flows and len(flows) > 1:
        raise WrongCallError("factors have other columns than emissions; ask --csv for them alone")
    try:
        asked = [years_of_spans([span]) for span in years]
    except ValueError as error:
        raise WrongCallError(str(error)) from None
    delivery = Delivery(call.settings, submission, against)
    if not (against or call.settings.scenario):
        if len(asked) not in (1, 2) or any(len(span) > 1 for span in asked):
            raise WrongCallError("give one year or two. More years need --against or --scenario")
        _diff_results(delivery.folder, [year for (year,) in asked], flows, csv=csv)
        return
    found = delivery.recalculation(years_of_spans(years), flows)
    assert found
    doubts = [*map(str, notes_by_years(delivery.doubts(found.years))), *delivery.series_doubts(), *found.warnings]
    if csv:
        sys.stdout.write(found.all_rows().write_csv())
        sys.stderr.writelines(f"Warning: {text}\n" for text in doubts)
        return
    _print_recalculation(found)
    print_notes("Warnings", doubts)


def _diff_results(outputs: Path, years: list[int], flows: list[str], *, csv: bool) -> None:
    import polars as pl

    from uitstoot.tasks.results.sameness import baseline_of
    from uitstoot.tasks.results.stored import required_results
    from uitstoot.tasks.review.changes import Snapshot, compare

    new = required_results(outputs, years[-1])
    if len(years) == 2:
        old = required_results(outputs, years[0])
    else:
        old = {flow: stored for flow in flows if flow in new and (stored := baseline_of(outputs, new[flow]))}
    pairs = [(old[flow], new[flow]) for flow in flows if flow in old and flow in new]
    if not pairs:
        raise InputError(
            f"No flow has a result in both {years[0]} and {years[1]}."
            if len(years) == 2
            else f"{years[0]} has no earlier result to compare with.\nA rerun that changes something leaves one."
        )
    changes = [compare(Snapshot.of(before), Snapshot.of(after)) for before, after in pairs]
    if csv:
        sys.stdout.write(pl.concat(change.all_rows() for change in changes).write_csv())
    else:
        for pair, change in zip(pairs, changes, strict=True):
            told = (f"{one.manifest.year}, made {one.manifest.created:%Y-%m-%d %H:%M:%S} UTC" for one in pair)
            print(f"== {change.flow}{''.join(f' ({mark})' for mark in _marks(change))}: {' → '.join(told)}\n")
            _print_change(change)
    if alone := [flow for flow in flows if (flow in old) != (flow in new)]:
        print(f"Only one result, so not compared: {', '.join(alone)}.", file=sys.stderr if csv else None)


def _marks(change: "Change") -> list[str]:
    return [mark for mark, has in (("SYNTHETIC", change.synthetic), ("PARTIAL", change.partial)) if has]


def _print_change(change: "Change") -> None:
    if rows := change.changed_rows():
        print_table(change.header, rows, right=range(3, 7))
    else:
        print("No figure has changed.")
    if change.split and rows:
        print()
        print_table(("CO₂ change from", "Amount"), change.split_rows(), right=[1])
    print_notes("What differs", map(str, change.causes))
    print()


def _print_recalculation(found: "Recalculation") -> None:
    print(f"Old: {found.old.name}. New: {found.new.name}.")
    for title, lines in found.lines().items():
        divisor, unit = scale_for(max(one.largest_kg for one in lines), "kg")
        rows = []
        for one in lines:
            old, new, change = ("" if kg is None else figure(kg / divisor) for kg in one.amounts_kg)
            percent = "" if one.percent is None else f"{one.percent:+z.2f}"
            rows.append((one.change.year, old, new, change and with_sign(change), percent, _why(one)))
        print(f"\n{title}, {unit}")
        print_table(("Year", "Old", "New", "Change", "%", "Cause"), rows, right=range(1, 5))
    if split := [one for one in found.moved if one.split]:
        parts = [(one.year, *(with_sign(amount(kg, "kg")) for kg in one.split.values())) for one in split]
        print("\nThe change in CO₂, by factor")
        print_table(("Year", "Fleet", "Kilometres", "Grams per km"), parts, right=range(1, 4))
    if factors := [one for one in found.changes if one.flow == "factors"]:
        changed = spans(one.year for one in found.moved if one.flow == "factors")
        told = f"those of {changed} differ; --only factors --csv has them" if changed else "none has changed"
        print(f"\nCAR-II factors, {counted(len(factors), 'year')}: {told}.")
    print_notes("What differs", found.causes_by_years())


def _why(line: "Line") -> str:
    others = [name if percent is None else f"{name} {percent:+z.1f}%" for name, percent in line.others]
    parts = [", ".join(cause.brief for cause in line.causes), *_marks(line.change)]
    if others:
        parts.append(f"also {first_of(others, MOST_NAMED)}")
    elif line.causes and line.change_kg == 0:
        parts.append("only its parts have changed")
    return "; ".join(filter(None, parts))
