"""`uitstoot export`"""

from argparse import Namespace

from uitstoot.flows.options import years_from
from uitstoot.flows.terminal import print_notes
from uitstoot.schemas.settings import Settings
from uitstoot.tasks.export.exporting import export


def main(args: Namespace, settings: Settings) -> int:
    folder, left_out = export(settings.outputs, years_from(args))
    print(*sorted(folder.iterdir()), sep="\n")
    print_notes("Left out", left_out)
    return 0
