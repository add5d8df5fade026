"""`uitstoot run`"""

from argparse import Namespace

from uitstoot.flows.cli.options import years_from
from uitstoot.flows.cli.running import run_annual
from uitstoot.schemas.settings import Settings


def main(args: Namespace, settings: Settings) -> int:
    return run_annual(years_from(args), args.only, settings, verbose=args.verbose)
