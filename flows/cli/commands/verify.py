"""`uitstoot verify`"""

import sys
from argparse import Namespace

import polars as pl

from uitstoot.flows.cli.options import file_in_words
from uitstoot.flows.cli.terminal import print_table
from uitstoot.schemas.figures import figure
from uitstoot.schemas.settings import Settings
from uitstoot.tasks.ingest.parameters import load_parameters
from uitstoot.tasks.review.verify.comparison import counts_per_table, verify
from uitstoot.tasks.review.verify.printed import CELL

MOST_SHOWN = 10


def main(args: Namespace, settings: Settings) -> int:
    cells = verify(load_parameters(folder=settings.parameters), settings.porous_asphalt)
    differing = cells.filter(status="differs")
    if args.csv:
        sys.stdout.write(cells.with_columns(pl.col("computed").round_sig_figs(10)).write_csv())
    else:
        counts = counts_per_table(cells)
        print_table(counts.columns, counts.rows(), right_from=2)
        if differing.height:
            first = differing.head(MOST_SHOWN).select(*CELL, "unit", "printed", "computed")
            print()
            rows = ((*row, "none" if value is None else figure(value)) for *row, value in first.rows())
            print_table(first.columns, rows, right_from=len(CELL) + 1)
    if differing.height:
        sys.stdout.flush()
        print(f"\n{differing.height:,} cells differ from the reports. --csv lists every cell.", file=sys.stderr)
        sys.stderr.writelines(f"{line}\n" for line in file_in_words(args))
    return 1 if differing.height else 0
