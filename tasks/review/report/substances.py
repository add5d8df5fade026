"""A source's substances by compartment, with their intervals and their change."""

from dataclasses import dataclass

import numpy as np
import polars as pl
from markupsafe import Markup
from matplotlib.ticker import MaxNLocator

from uitstoot.schemas.figures import spans
from uitstoot.schemas.names import MAIN_SUBSTANCE
from uitstoot.schemas.vocabulary import COMPARTMENTS
from uitstoot.tasks.arithmetic.emissions import RELEASED, RELEASED_TO
from uitstoot.tasks.results.selection import Selection
from uitstoot.tasks.results.stored import Stored
from uitstoot.tasks.review.language import translated
from uitstoot.tasks.review.report.breaks import Break, Comparison, comparison_of, draw_breaks
from uitstoot.tasks.review.report.drawing import COMPARTMENT_COLOURS, Chart, add_legend, new_axes
from uitstoot.tasks.review.report.wording import capitalised, figure, scale_for, words
from uitstoot.tasks.series.method import YearFigures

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
    comparison: Comparison | None
    compartments: list[str]
    leading: list[Row]
    others: list[Row]

    @property
    def has_changes(self) -> bool:
        return self.comparison is not None and not self.comparison.crosses_editions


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
    made, comparison = stored.manifest, comparison_of(selection, stored)
    now, then = _amounts_kg(stored), _amounts_kg(comparison.before) if comparison else {}
    intervals = _intervals_kg(selection.by_year[made.year].get("uncertainty"), made.flow)
    present = {compartment for _, compartment in now}
    released = [name for name in COMPARTMENTS if name in present and name != HELD]
    compartments = [ALL_RELEASED, *released] if len(released) > 1 else released
    if HELD in present:
        compartments.append(HELD)

    def row_of(substance: str) -> Row:
        divisor, unit = scale_for(now.get((substance, ALL_RELEASED), 0), "kg")
        cells = []
        for key in ((substance, compartment) for compartment in compartments):
            interval = ""
            if key in intervals:
                low, high = (figure(kg / divisor, 2) for kg in intervals[key])
                interval = translated("{low} to {high}", low=low, high=high)
            change = comparison.change(now.get(key, 0), then.get(key)) if comparison else ""
            cells.append(Cell(figure(now.get(key, 0) / divisor, 3), interval, change))
        return Row(substance, unit, cells)

    substances = {substance for substance, _ in now}
    leading = [name for name in (MAIN_SUBSTANCE[made.flow], *LEADING) if name in substances]
    rows = ([*map(row_of, names)] for names in (leading, sorted(substances - set(leading))))
    return SubstanceTable(stored, comparison, compartments, *rows)


def released_over_the_years(series: list[YearFigures], substance: str, breaks: dict[int, list[Break]]) -> Chart:
    """A filled year has a paler bar."""
    shown = [one for one in series if one.kg_of(substance, RELEASED_TO) is not None]
    synthetic, years = any("synthetic" in one.marks for one in shown), [one.year for one in shown]
    divisor, unit = scale_for(max(one.kg_of(substance, RELEASED_TO) or 0 for one in shown), "kg")
    label = translated("{substance}, {unit} a year", substance=words(substance), unit=unit)
    drawn, axes = new_axes(translated("year"), label, synthetic=synthetic)
    below, is_computed = np.zeros(len(years)), np.array([one.basis == "computed" for one in shown])
    for compartment in ("sewer", "soil", "surface_water", "air"):
        heights = np.array([(one.kg_of(substance, [compartment]) or 0) / divisor for one in shown])
        if heights.any():
            colour = COMPARTMENT_COLOURS[compartment]
            axes.bar(years, heights * is_computed, bottom=below, color=colour, label=words(compartment))
            axes.bar(years, heights * ~is_computed, bottom=below, color=colour, alpha=0.35)
            below += heights
    axes.set_ylim(0, 1.05 * below.max() or 1)
    axes.xaxis.set_major_locator(MaxNLocator(6, integer=True, steps=[1, 2, 5, 10]))
    filled = [one.year for one in shown if one.basis != "computed"]
    captions = [translated("Pale bars are filled years: {years}.", years=spans(filled))] if filled else []
    captions += draw_breaks(axes, breaks)
    if below.any():
        add_legend(drawn, 3 if breaks else 4)
    title = translated("{substance} from leaked oil", substance=words(substance))
    return Chart(capitalised(title), drawn, synthetic, Markup(" ").join(captions))
