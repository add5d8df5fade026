"""`uitstoot verify`"""

import sys

from uitstoot.flows.cli.options import Call, Csv, with_settings
from uitstoot.flows.cli.terminal import print_table
from uitstoot.schemas.figures import figure

MOST_SHOWN = 10


@with_settings("parameters", "porous_asphalt")
def verify(call: Call, *, csv: Csv = False) -> int:
    """Recompute the reports' tables."""
    import polars as pl

    from uitstoot.tasks.ingest.parameters import load_parameters
    from uitstoot.tasks.review.verify import comparison
    from uitstoot.tasks.review.verify.printed import CELL

    cells = comparison.verify(load_parameters(["*"], *call.settings.parameter_folders), call.settings.porous_asphalt)
    differing = cells.filter(status="differs")
    if csv:
        sys.stdout.write(cells.with_columns(pl.col("computed").round_sig_figs(10)).write_csv())
    else:
        counts = comparison.counts_per_table(cells)
        print_table(counts.columns, counts.rows(), right=range(2, counts.width))
        if differing.height:
            first = differing.head(MOST_SHOWN).select(*CELL, "unit", "printed", "computed")
            print()
            rows = ((*row, "none" if value is None else figure(value)) for *row, value in first.rows())
            print_table(first.columns, rows, right=range(len(CELL) + 1, first.width))
    if differing.height:
        sys.stdout.flush()
        print(f"\n{differing.height:,} cells differ from the reports. --csv lists every cell.", file=sys.stderr)
        sys.stderr.writelines(f"{line}\n" for line in call.file_in_words())
    return 1 if differing.height else 0
