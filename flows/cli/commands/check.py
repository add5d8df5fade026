"""`uitstoot check`"""

import sys
from pathlib import Path
from typing import TYPE_CHECKING

from uitstoot.flows.cli.options import Call, WrongCallError, with_settings
from uitstoot.flows.cli.progress import showing_progress
from uitstoot.schemas.names import INPUTS
from uitstoot.schemas.settings import READ_SETTINGS

if TYPE_CHECKING:
    from uitstoot.tasks.review.check import Checked

MOST_REASONS = 8


@with_settings("parameters", "like_spills", "max_rejected", *READ_SETTINGS)
def check(call: Call, name: str, path: Path | None = None, /, *, csv: bool = False) -> None:
    """Read and validate one input.

    Args:
        name: An input, such as vehicles, or a parameter file.
        path: The file. Without it, NAME is the file itself.
        csv: Print the accepted rows.
    """
    import polars as pl

    from uitstoot.schemas.inputs import Source
    from uitstoot.schemas.parameters import FILES
    from uitstoot.tasks.review.check import check_input
    from uitstoot.tasks.stages.run_warnings import idle_columns

    settings, file = call.settings, path or Path(name)
    # As a run knows a file: by its name, whatever its suffixes.
    name = Path(name).name.lower().split(".")[0]
    if name not in (*INPUTS, *FILES):
        raise WrongCallError(
            f"no input is named {name!r}; before the PATH, give one of {', '.join(INPUTS)}, or a parameter file"
        )
    if not (path or file.exists()):
        raise WrongCallError(f"give the PATH of {name}")
    if name in FILES:
        settings = settings.model_copy(update={"columns": {}})
    # The settings file may name columns of other inputs.
    for idle in idle_columns(call.given.get("columns", {}), [name]):
        print(idle, file=sys.stderr)
    with showing_progress(quiet_s=2) as stop, check_input(Source(name, file), settings) as checked:
        stop()
        print("\n".join(_findings(checked)), file=sys.stderr if csv else sys.stdout)
        if csv:
            for number, rows in enumerate(checked.rows()):
                plain = rows.with_columns(pl.col(pl.Float64).round_sig_figs(15).cast(pl.String).str.strip_suffix(".0"))
                sys.stdout.write(plain.write_csv(include_header=number == 0))
        checked.account.enforce(0 if name in FILES else settings.max_rejected)
        print(checked.account.proposal, end="", file=sys.stderr if csv else sys.stdout)


def _findings(checked: "Checked") -> list[str]:
    account = checked.account
    lines = [*account.recognised, str(account.counts)]
    lines += [f"  {one}" for one in account.reasons()[:MOST_REASONS]]
    if checked.vehicle_types:
        lines.append("By type: " + ", ".join(f"{count:,} {name}" for name, count in checked.vehicle_types.items()))
    if "other" in checked.vehicle_types:
        lines.append("A run counts the type other, such as trailers, as out of scope.")
    lines += [f"{'Warning' if note.level == 'warning' else 'Assumed'}: {note.text}" for note in account.notes]
    if account.synthetic:
        lines.append("SYNTHETIC: the file marks its data as invented.")
    return lines
