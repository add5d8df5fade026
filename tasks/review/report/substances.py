"""A source's substances by compartment, with their intervals and their change."""

from dataclasses import dataclass

import numpy as np
import polars as pl
from matplotlib.ticker import MaxNLocator

from uitstoot.schemas.figures import figure, scale_for
from uitstoot.schemas.vocabulary import COMPARTMENTS, MAIN_SUBSTANCE
from uitstoot.tasks.arithmetic.emissions import RELEASED, total_kg
from uitstoot.tasks.results.selection import Selection
from uitstoot.tasks.results.stored import Stored
from uitstoot.tasks.review.report.drawing import COMPARTMENT_COLOURS, Chart, add_legend, new_axes, signed, words

ALL_RELEASED, HELD = "all_released", "porous_asphalt"
METALS = ("zinc", "copper", "lead", "nickel", "chromium", "cadmium", "arsenic")
LEADING = (*METALS, "pah_vrom_10", "pah_borneff_6", "naphthalene", "benzo_a_pyrene")


@dataclass(frozen=True)
class Cell:
    amount: str
    interval: str
    change: str


@dataclass(frozen=True)
class Row:
    substance: str
    unit: str
    cells: list[Cell]


@dataclass(frozen=True)
class SubstanceTable:
    stored: Stored
    # The year that the changes are against.
    since: int | None
    compartments: list[str]
    leading: list[Row]
    others: list[Row]


def result_before(selection: Selection, stored: Stored) -> Stored | None:
    """That of the year before, else the last before that."""
    made = stored.manifest
    earlier = [one for one in selection.results(made.flow) if one.manifest.year < made.year]
    return next((one for one in reversed(earlier) if one.manifest.synthetic == made.synthetic), None)


def change_of(now_kg: float, then_kg: float | None) -> str:
    return signed(now_kg / then_kg - 1) if then_kg else ""


def _amounts_kg(stored: Stored) -> dict[tuple[str, str], float]:
    emissions = stored.table("emissions")
    both = pl.concat([emissions, emissions.filter(RELEASED).with_columns(compartment=pl.lit(ALL_RELEASED))])
    sums = both.group_by("substance", "compartment").agg(pl.sum("emission_kg"))
    return {(substance, compartment): kg for substance, compartment, kg in sums.rows()}


def _intervals_kg(uncertainty: Stored | None, source: str) -> dict[tuple[str, str], tuple[float, float]]:
    if not uncertainty:
        return {}
    totals = uncertainty.table("totals").with_columns(compartment=pl.lit(ALL_RELEASED))
    rows = pl.concat([uncertainty.table("intervals"), totals], how="diagonal").filter(source=source)
    return {(row["substance"], row["compartment"]): (row["low_kg"], row["high_kg"]) for row in rows.to_dicts()}


def substance_table(selection: Selection, stored: Stored) -> SubstanceTable:
    made, before = stored.manifest, result_before(selection, stored)
    now, then = _amounts_kg(stored), _amounts_kg(before) if before else {}
    intervals = _intervals_kg(selection.by_year[made.year].get("uncertainty"), made.flow)
    present = {compartment for _, compartment in now}
    released = [name for name in COMPARTMENTS if name in present and name != HELD]
    compartments = [*[ALL_RELEASED] * (len(released) > 1), *released, *[HELD] * (HELD in present)]

    def row_of(substance: str) -> Row:
        divisor, unit = scale_for(now.get((substance, ALL_RELEASED), 0), "kg")
        cells = []
        for key in ((substance, compartment) for compartment in compartments):
            interval = " to ".join(figure(kg / divisor, 2) for kg in intervals.get(key, ()))
            cells.append(
                Cell(figure(now.get(key, 0) / divisor, 3), interval, change_of(now.get(key, 0), then.get(key)))
            )
        return Row(substance, unit, cells)

    substances = {substance for substance, _ in now}
    leading = [name for name in (MAIN_SUBSTANCE[made.flow], *LEADING) if name in substances]
    rows = ([*map(row_of, names)] for names in (leading, sorted(substances - set(leading))))
    return SubstanceTable(stored, before.manifest.year if before else None, compartments, *rows)


def released_over_the_years(results: list[Stored], substance: str) -> Chart:
    synthetic = any(one.manifest.synthetic for one in results)
    years, tables = [one.manifest.year for one in results], [one.table("emissions") for one in results]
    divisor, unit = scale_for(max(total_kg(rows, RELEASED, substance=substance) for rows in tables), "kg")
    drawn, axes = new_axes("year", f"{words(substance)}, {unit} a year", synthetic=synthetic)
    below = np.zeros(len(years))
    for compartment in ("sewer", "soil", "surface_water", "air"):
        heights = np.array([total_kg(rows, substance=substance, compartment=compartment) / divisor for rows in tables])
        if heights.any():
            axes.bar(years, heights, bottom=below, color=COMPARTMENT_COLOURS[compartment], label=words(compartment))
            below += heights
    axes.xaxis.set_major_locator(MaxNLocator(6, integer=True, steps=[1, 2, 5, 10]))
    if below.any():
        add_legend(drawn)
    name = words(substance)
    return Chart(f"{name[0].upper()}{name[1:]} from leaked oil", drawn, synthetic)
