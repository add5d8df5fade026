"""`uitstoot run`"""

from argparse import Namespace

from uitstoot.flows.cli.options import WrongCallError, file_in_words, years_from
from uitstoot.flows.cli.running import run_annual
from uitstoot.schemas.settings import Settings


def main(args: Namespace, settings: Settings) -> int:
    if bool(args.years) == args.latest:
        raise WrongCallError("give either a YEAR or --latest")
    for line in file_in_words(args):
        print(line, end="\n\n", flush=True)
    switches = {name: getattr(args, name) for name in ("verbose", "assumptions", "fetch", "latest")}
    return run_annual(years_from(args), args.only, settings, **switches)
