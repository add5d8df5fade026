"""`uitstoot report` and `uitstoot export`"""

from pathlib import Path
from typing import Annotated

from cyclopts import Parameter

from uitstoot.flows.cli.options import Call, Years, with_settings
from uitstoot.flows.cli.terminal import print_notes

Target = Annotated[str | None, Parameter(metavar="PATH", show_default="in the outputs")]


@with_settings("outputs")
def report(call: Call, years: Years = (), /, *, to: Target = None) -> None:
    """Write an HTML report, by default of all years.

    Args:
        to: A file, or a folder to put it in.
    """
    from uitstoot.tasks.review.report.page import write_report

    print(write_report(call.settings.outputs, list(years), to).absolute())


@with_settings("outputs")
def export(call: Call, years: Years, /, *, to: Target = None) -> None:
    """Write tables for Excel and GIS.

    Args:
        to: A folder.
    """
    from uitstoot.tasks.review.export import exporting

    written, left_out = exporting.export(call.settings.outputs, list(years), Path(to) if to else None)
    print(*written, sep="\n")
    print_notes("Left out", left_out)
