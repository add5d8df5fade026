"""The series at a glance, for the terminal and the UI: a row per year, and each source's main substance."""

from uitstoot.schemas.figures import figure, scale_for
from uitstoot.schemas.names import MAIN_SUBSTANCE, SOURCES
from uitstoot.tasks.series.method import MARKS, YearFigures
from uitstoot.tasks.stages.inventory import Inventory


def basis_in_words(one: YearFigures, *, has_break: bool = False) -> str:
    marks = [mark.upper() if mark == "synthetic" else mark for mark in MARKS if mark in one.marks]
    return ", ".join([one.basis.replace("_", " "), *marks, *(["after a break"] if has_break else [])])


def overview_table(inventory: Inventory) -> tuple[list[str], list[tuple[str, ...]]]:
    """The header, and the rows."""
    header, columns = ["Year"], [list(map(str, inventory.years))]
    for source, years in inventory.filled.items():
        amounts_kg = [one.kg_of(MAIN_SUBSTANCE[source]) for one in years]
        divisor, unit = scale_for(max(kg or 0 for kg in amounts_kg), "kg")
        header += [f"{SOURCES[source].short_title}, {unit}", "Basis"]
        columns += [
            ["" if kg is None else figure(kg / divisor) for kg in amounts_kg],
            [basis_in_words(one, has_break=one.year in inventory.breaks[source]) for one in years],
        ]
    return header, list(zip(*columns, strict=True))
