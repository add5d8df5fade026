"""`uitstoot diff`"""

import sys
from argparse import Namespace

import polars as pl

from uitstoot.flows.cli.options import WrongCallError
from uitstoot.flows.cli.terminal import print_notes, print_table
from uitstoot.schemas.errors import InputError
from uitstoot.schemas.names import SOURCES
from uitstoot.schemas.settings import Settings
from uitstoot.tasks.results.stored import previous, required_results
from uitstoot.tasks.review.changes import Snapshot, compare


def main(args: Namespace, settings: Settings) -> int:
    flows = list(dict.fromkeys(args.only or (SOURCES if args.csv else (*SOURCES, "factors"))))
    if args.csv and "factors" in flows and len(flows) > 1:
        raise WrongCallError("factors have other columns than emissions; ask --csv for them alone")
    new = required_results(settings.outputs, args.later or args.year)
    if args.later:
        old = required_results(settings.outputs, args.year)
    else:
        old = {flow: stored for flow in flows if (stored := previous(settings.outputs, args.year, flow))}
    pairs = [(old[flow], new[flow]) for flow in flows if flow in old and flow in new]
    if not pairs:
        raise InputError(
            f"No flow has a result in both {args.year} and {args.later}."
            if args.later
            else f"{args.year} has no earlier result to compare with.\nA rerun that changes something leaves one."
        )
    tables = []
    for before, after in pairs:
        change = compare(Snapshot.of(before), Snapshot.of(after))
        synthetic = before.manifest.synthetic or after.manifest.synthetic
        partial = any(one.manifest.partial for one in (before, after))
        tables.append(change.table.with_columns(partial=partial, synthetic=synthetic))
        if args.csv:
            continue
        told = (f"{one.year}, made {one.created:%Y-%m-%d %H:%M:%S} UTC" for one in (before.manifest, after.manifest))
        print(f"== {after.manifest.flow}{' (SYNTHETIC)' * synthetic}{' (PARTIAL)' * partial}: {' → '.join(told)}\n")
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
    if args.csv:
        sys.stdout.write(pl.concat(tables).write_csv())
    if alone := [flow for flow in flows if (flow in old) != (flow in new)]:
        print(f"Only one result, so not compared: {', '.join(alone)}.", file=sys.stderr if args.csv else None)
    return 0
