"""`uitstoot series`"""

import sys
from argparse import Namespace
from typing import Any, cast

from uitstoot.flows.cli.options import file_in_words, years_from
from uitstoot.flows.cli.progress import showing_progress
from uitstoot.flows.cli.terminal import print_notes, print_table
from uitstoot.flows.runtime import server
from uitstoot.flows.runtime.imports import lean_imports
from uitstoot.schemas.settings import Settings


def main(args: Namespace, settings: Settings) -> int:
    server.start_early(verbose=args.verbose)
    with lean_imports():
        from uitstoot.flows.series import series
        from uitstoot.tasks.results.series import series_file
        from uitstoot.tasks.review.series_table import overview_table
        from uitstoot.tasks.stages.inventory import Inventory, Results

    with showing_progress(quiet_s=2):
        state = cast(Any, series(years_from(args) or None, **settings.absolute().model_dump(), return_state=True))
    if not state.is_completed():
        print(state.message, file=sys.stderr)
        return 1
    manifest = state.result()
    inventory = Inventory(Results.of(settings.outputs), manifest.rules, manifest.years)
    if args.csv:
        sys.stdout.write(inventory.table.write_csv())
        sys.stderr.writelines(f"Warning: {warning}\n" for warning in manifest.warnings)
        return 0
    for line in file_in_words(args):
        print(line, end="\n\n")
    header, rows = overview_table(inventory)
    print_table(header, rows, right_from=1, every=2)
    print_notes("Assumed", manifest.assumptions)
    print_notes("Warnings", manifest.warnings)
    print(f"\nThe series is in {series_file(settings.outputs)}.")
    return 0
