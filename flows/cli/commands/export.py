"""`uitstoot export`"""

from argparse import Namespace
from pathlib import Path

from uitstoot.flows.cli.options import years_from
from uitstoot.flows.cli.terminal import print_notes
from uitstoot.schemas.settings import Settings
from uitstoot.tasks.review.export.exporting import export


def main(args: Namespace, settings: Settings) -> int:
    written, left_out = export(settings.outputs, years_from(args), args.to and Path(args.to))
    print(*written, sep="\n")
    print_notes("Left out", left_out)
    return 0
