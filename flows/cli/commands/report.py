"""`uitstoot report` and `uitstoot export`"""

from pathlib import Path
from typing import Annotated

from cyclopts import Parameter

from uitstoot.flows.cli.options import SHOWING, Against, Call, SubmissionName, Years, with_settings
from uitstoot.flows.cli.terminal import print_notes
from uitstoot.schemas.names import Language

Target = Annotated[str | None, Parameter(metavar="PATH", show_default="in the outputs")]
InLanguage = Annotated[Language, Parameter(help="English, or Dutch.", show_default=True)]


@with_settings(*SHOWING)
def report(
    call: Call,
    years: Years = (),
    /,
    *,
    to: Target = None,
    language: InLanguage = "en",
    submission: SubmissionName = None,
    against: Against = None,
) -> None:
    """Write an HTML report, by default of all years.

    Args:
        to: A file, or a folder to put it in.
    """
    from uitstoot.tasks.review.delivery import Delivery
    from uitstoot.tasks.review.language import writing_in
    from uitstoot.tasks.review.report.page import write_report

    with writing_in(language):
        print(write_report(Delivery(call.settings, submission, against), list(years), to).absolute())


@with_settings(*SHOWING)
def export(
    call: Call,
    years: Years = (),
    /,
    *,
    to: Target = None,
    language: InLanguage = "en",
    submission: SubmissionName = None,
    against: Against = None,
) -> None:
    """Write tables for Excel and GIS, by default of all years.

    Args:
        to: A folder.
    """
    from uitstoot.tasks.review.delivery import Delivery
    from uitstoot.tasks.review.export import exporting
    from uitstoot.tasks.review.language import writing_in

    with writing_in(language):
        delivery = Delivery(call.settings, submission, against)
        written, left_out = exporting.export(delivery, list(years), Path(to) if to else None)
    print(*written, sep="\n")
    print_notes("Left out, or out of date", left_out)
