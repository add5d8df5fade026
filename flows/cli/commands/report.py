"""`uitstoot report`"""

from argparse import Namespace

from uitstoot.flows.cli.options import years_from
from uitstoot.schemas.settings import Settings
from uitstoot.tasks.review.report.page import write_report


def main(args: Namespace, settings: Settings) -> int:
    print(write_report(settings.outputs, years_from(args), args.to).absolute())
    return 0
