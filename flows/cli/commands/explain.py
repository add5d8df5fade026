"""`uitstoot explain`"""

from typing import Annotated

from cyclopts import Parameter

from uitstoot.flows.cli.options import IN_SCENARIO, Call, SubmissionName, WrongCallError, Year, with_settings
from uitstoot.flows.cli.terminal import print_notes, print_table
from uitstoot.schemas.errors import InputError
from uitstoot.schemas.names import SourceName

Name = Annotated[str | None, Parameter(metavar="NAME")]


@with_settings(*IN_SCENARIO)
def explain(
    call: Call,
    year: Year,
    /,
    *,
    plate: Annotated[str | None, Parameter(metavar="PLATE")] = None,
    source: SourceName | None = None,
    substance: Name = None,
    compartment: Name = None,
    submission: SubmissionName = None,
) -> None:
    """Show the calculation behind a car or a total.

    Args:
        plate: The car to explain.
        source: The total to explain.
        substance: By default CO₂, or the oil itself.
        compartment: By default all.
    """
    from uitstoot.tasks.results.stored import current
    from uitstoot.tasks.review.delivery import Delivery
    from uitstoot.tasks.review.explain.car import explain_car
    from uitstoot.tasks.review.explain.total import explain_filled, explain_total
    from uitstoot.tasks.review.series_table import basis_in_words
    from uitstoot.tasks.stages.inventory import Inventory

    if (plate is None) == (source is None):
        raise WrongCallError("give either --plate or --source")
    if plate is not None and (substance or compartment):
        raise WrongCallError("--substance and --compartment go with --source")
    outputs = Delivery(call.settings, submission).folder
    if stored := current(outputs, year, source or "co2"):
        manifest = stored.manifest
        title = f"{manifest.flow} {year}, result {manifest.result_id}{', SYNTHETIC' if manifest.synthetic else ''}"
        sections = explain_total(stored, substance, compartment) if plate is None else explain_car(stored, plate)
    else:
        lacks = f"{outputs} has no result of {source or 'co2'} for {year}."
        remedy = f"Make one with `uitstoot run {year}`, or check --outputs."
        if not (source and (inventory := Inventory.as_it_stands(outputs)) and year in inventory.years):
            raise InputError(f"{lacks}\n{remedy}")
        filled = inventory.sources[source].figures_of(year)
        if filled.basis == "not_estimated":
            raise InputError(f"{lacks}\nIn the series it is {filled.how[0].lower()}{filled.how[1:]}\n{remedy}")
        title = f"{source} {year} has no result, and is {basis_in_words(filled)}"
        sections = explain_filled(inventory.sources[source], year, substance, compartment)
    print(title)
    for section in sections:
        print(f"\n{section.title}")
        if section.rows:
            print_table(section.header, section.rows)
        print_notes("", section.notes)
