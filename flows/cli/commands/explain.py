"""`uitstoot explain`"""

from argparse import Namespace

from uitstoot.flows.cli.options import WrongCallError
from uitstoot.flows.cli.terminal import print_notes, print_table
from uitstoot.schemas.errors import InputError
from uitstoot.schemas.settings import Settings
from uitstoot.tasks.results.stored import current
from uitstoot.tasks.review.explain.car import explain_car
from uitstoot.tasks.review.explain.total import explain_total


def main(args: Namespace, settings: Settings) -> int:
    if args.plate is not None and (args.substance or args.compartment):
        raise WrongCallError("--substance and --compartment go with --source")
    flow = args.source or "co2"
    stored = current(settings.outputs, args.year, flow)
    if stored is None:
        raise InputError(
            f"{settings.outputs} has no result of {flow} for {args.year}.\n"
            f"Make one with `uitstoot run {args.year}`, or check --outputs."
        )
    if args.source:
        sections = explain_total(stored, args.substance, args.compartment)
    else:
        sections = explain_car(stored, args.plate)
    manifest = stored.manifest
    print(f"{flow} {args.year}, result {manifest.result_id}{', SYNTHETIC' * manifest.synthetic}")
    for section in sections:
        print(f"\n{section.title}")
        if section.rows:
            print_table(section.header, section.rows, right_from=len(section.header))
        print_notes("", section.notes)
    return 0
