"""`uitstoot check`"""

import sys
from argparse import Namespace
from pathlib import Path

import polars as pl

from uitstoot.flows.cli.options import WrongCallError
from uitstoot.flows.cli.progress import showing_progress
from uitstoot.schemas.inputs import Source
from uitstoot.schemas.names import INPUTS
from uitstoot.schemas.parameters import FILES
from uitstoot.schemas.settings import Settings
from uitstoot.tasks.review.check import Checked, check_input
from uitstoot.tasks.stages.run_warnings import idle_columns

MOST_REASONS = 8


def main(args: Namespace, settings: Settings) -> int:
    # As a run knows a file: by its name, whatever its suffixes.
    name = Path(args.name).name.lower().split(".")[0]
    if name not in (*INPUTS, *FILES):
        raise WrongCallError(
            f"no input is named {name!r}; before the PATH, give one of {', '.join(INPUTS)}, or a parameter file"
        )
    if not (args.path or Path(args.name).exists()):
        raise WrongCallError(f"give the PATH of {name}")
    if name in FILES:
        settings = settings.model_copy(update={"columns": {}})
    source = Source(name, args.path or Path(args.name))
    # The settings file may name columns of other inputs.
    for idle in idle_columns(dict(args.given.get("columns", ())), [name]):
        print(idle, file=sys.stderr)
    with showing_progress(quiet_s=2) as stop, check_input(source, settings) as checked:
        stop()
        print("\n".join(_findings(checked)), file=sys.stderr if args.csv else sys.stdout)
        if args.csv:
            for number, rows in enumerate(checked.rows()):
                plain = rows.with_columns(pl.col(pl.Float64).round_sig_figs(15).cast(pl.String).str.strip_suffix(".0"))
                sys.stdout.write(plain.write_csv(include_header=number == 0))
        checked.account.enforce(0 if name in FILES else settings.max_rejected)
        print(checked.account.proposal, end="", file=sys.stderr if args.csv else sys.stdout)
    return 0


def _findings(checked: Checked) -> list[str]:
    account = checked.account
    lines = [*account.recognised, str(account.counts)]
    lines += [f"  {one}" for one in account.reasons()[:MOST_REASONS]]
    if checked.vehicle_types:
        lines.append("By type: " + ", ".join(f"{count:,} {name}" for name, count in checked.vehicle_types.items()))
    if "other" in checked.vehicle_types:
        lines.append("A run counts the type other, such as trailers, as out of scope.")
    lines += [f"Assumed: {note.text}" for note in account.notes]
    return lines + ["SYNTHETIC: the file marks its data as invented."] * account.synthetic
