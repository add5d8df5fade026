"""`uitstoot diff`"""

import sys
from typing import Annotated

from cyclopts import Parameter

from uitstoot.flows.cli.options import Call, Csv, WrongCallError, Year, with_settings
from uitstoot.flows.cli.terminal import print_notes, print_table
from uitstoot.schemas.errors import InputError
from uitstoot.schemas.names import SOURCES

COMPARED = (*SOURCES, "factors")
Only = Annotated[list[str] | None, Parameter(choices=COMPARED, metavar="FLOW", help="Only this flow. Repeatable.")]


@with_settings("outputs")
def diff(call: Call, year: Year, other_year: Year | None = None, /, *, only: Only = None, csv: Csv = False) -> None:
    """Show what changed between the last two runs, or two years."""
    import polars as pl

    from uitstoot.tasks.results.stored import previous, required_results
    from uitstoot.tasks.review.changes import Snapshot, compare

    outputs = call.settings.outputs
    flows = list(dict.fromkeys(only or (SOURCES if csv else COMPARED)))
    if csv and "factors" in flows and len(flows) > 1:
        raise WrongCallError("factors have other columns than emissions; ask --csv for them alone")
    new = required_results(outputs, other_year or year)
    if other_year:
        old = required_results(outputs, year)
    else:
        old = {flow: stored for flow in flows if (stored := previous(outputs, year, flow))}
    pairs = [(old[flow], new[flow]) for flow in flows if flow in old and flow in new]
    if not pairs:
        raise InputError(
            f"No flow has a result in both {year} and {other_year}."
            if other_year
            else f"{year} has no earlier result to compare with.\nA rerun that changes something leaves one."
        )
    tables = []
    for before, after in pairs:
        change = compare(Snapshot.of(before), Snapshot.of(after))
        synthetic = before.manifest.synthetic or after.manifest.synthetic
        partial = any(one.manifest.partial for one in (before, after))
        tables.append(change.table.with_columns(partial=partial, synthetic=synthetic))
        if csv:
            continue
        told = (f"{one.year}, made {one.created:%Y-%m-%d %H:%M:%S} UTC" for one in (before.manifest, after.manifest))
        marks = (" (SYNTHETIC)" if synthetic else "") + (" (PARTIAL)" if partial else "")
        print(f"== {after.manifest.flow}{marks}: {' → '.join(told)}\n")
        rows = change.changed_rows()
        if rows:
            print_table(change.header, rows, right_from=3)
        else:
            print("No figure has changed.")
        if change.split and rows:
            print()
            print_table(("CO₂ change from", "Amount"), change.split_rows(), right_from=1)
        print_notes("What differs", change.causes)
        print()
    if csv:
        sys.stdout.write(pl.concat(tables).write_csv())
    if alone := [flow for flow in flows if (flow in old) != (flow in new)]:
        print(f"Only one result, so not compared: {', '.join(alone)}.", file=sys.stderr if csv else None)
