"""`uitstoot explain`"""

from argparse import Namespace

from uitstoot.flows.cli.options import WrongCallError
from uitstoot.flows.cli.terminal import print_notes, print_table
from uitstoot.schemas.errors import InputError
from uitstoot.schemas.settings import Settings
from uitstoot.tasks.results.stored import current
from uitstoot.tasks.review.explain.car import explain_car
from uitstoot.tasks.review.explain.filled import explain_filled
from uitstoot.tasks.review.explain.sections import Section
from uitstoot.tasks.review.explain.total import explain_total
from uitstoot.tasks.review.series_table import basis_in_words
from uitstoot.tasks.stages.inventory import Inventory


def main(args: Namespace, settings: Settings) -> int:
    if args.plate is not None and (args.substance or args.compartment):
        raise WrongCallError("--substance and --compartment go with --source")
    if stored := current(settings.outputs, args.year, args.source or "co2"):
        manifest = stored.manifest
        title = f"{manifest.flow} {args.year}, result {manifest.result_id}{', SYNTHETIC' * manifest.synthetic}"
        sections = (
            explain_total(stored, args.substance, args.compartment) if args.source else explain_car(stored, args.plate)
        )
    else:
        title, sections = _filled(args, settings)
    print(title)
    for section in sections:
        print(f"\n{section.title}")
        if section.rows:
            print_table(section.header, section.rows, right_from=len(section.header))
        print_notes("", section.notes)
    return 0


def _filled(args: Namespace, settings: Settings) -> tuple[str, list[Section]]:
    lacks = f"{settings.outputs} has no result of {args.source or 'co2'} for {args.year}."
    inventory = Inventory.as_it_stands(settings.outputs) if args.source else None
    if inventory and args.year in inventory.years:
        series = inventory.sources[args.source]
        if (filled := series.figures_of(args.year)).basis != "not_estimated":
            sections = explain_filled(series, args.year, args.substance, args.compartment)
            return f"{args.source} {args.year} has no result, and is {basis_in_words(filled)}", sections
        lacks += f"\nIn the series it is {filled.how[0].lower()}{filled.how[1:]}"
    raise InputError(f"{lacks}\nMake one with `uitstoot run {args.year}`, or check --outputs.")
