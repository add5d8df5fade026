"""Each source's total over the years, beside the figures that its report prints."""

from pathlib import Path
from typing import Any

import numpy as np
import polars as pl
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from uitstoot.schemas.figures import amount, scale_for, spans
from uitstoot.schemas.names import SOURCES
from uitstoot.schemas.vocabulary import MAIN_SUBSTANCE
from uitstoot.tasks.arithmetic.emissions import RELEASED, total_kg
from uitstoot.tasks.results.selection import Selection
from uitstoot.tasks.results.stored import Stored, years_in
from uitstoot.tasks.review.report.drawing import COLOURS, MARKERS, Chart, add_axes, add_legend, new_axes, words
from uitstoot.tasks.review.verify.printed import printed_cells

TITLES = {
    "co2": "CO₂ from cars in the Netherlands",
    "leakage": "Engine oil released",
    "spills": "Mineral oil spilled",
}
REPORTS = {
    "co2": "report of 2014",
    "leakage_2008": "report of 2008",
    "leakage_2016": "report of 2016",
    "spills": "report of 2008",
}
# The printed cells that add up to a source's total, if its report has any.
PRINTED_TOTALS = {
    "co2": pl.col("scope").str.ends_with("total all_in_nl"),
    "leakage": pl.col("scope").is_in(["soil", "surface_water", "sewer"]),
    "spills": pl.col("scope") == "total",
}
# A result under this share of the published total is not the country's, and would vanish beside it.
COMPARABLE_FROM_SHARE = 0.05
KG_PER_UNIT = {"kg": 1.0, "t": 1e3, "mln kg": 1e6}


def published_totals_kg(source: str) -> pl.DataFrame:
    """For leakage the sum of the compartments, which leaves out porous asphalt in both editions."""
    return (
        printed_cells()
        .filter(PRINTED_TOTALS.get(source, False), pl.col("substance") == MAIN_SUBSTANCE[source])
        .group_by("report", "year")
        .agg(kg=(pl.col("printed").cast(pl.Float64) * pl.col("unit").replace_strict(KG_PER_UNIT)).sum())
        .sort("report", "year")
    )


def released_kg(stored: Stored) -> float:
    return total_kg(stored.table("emissions"), RELEASED, substance=MAIN_SUBSTANCE[stored.manifest.flow])


def interval_of(selection: Selection, year: int, source: str) -> dict[str, Any] | None:
    if stored := selection.by_year[year].get("uncertainty"):
        rows = stored.table("totals").filter(source=source, substance=MAIN_SUBSTANCE[source])
        return next(rows.iter_rows(named=True), None)
    return None


def time_series(selection: Selection, source: str) -> Chart:
    synthetic = any(stored.manifest.synthetic for stored in selection.results(source))
    figure, axes = new_axes("year", "", synthetic=synthetic)
    caption = _draw(axes, selection, source)
    add_legend(figure, 2)
    return Chart(TITLES[source], figure, synthetic, caption)


def overview_of(outputs: Path) -> Chart | None:
    """The series of all sources under each other, over every year that has a result."""
    selection = Selection.of(outputs, years_in(outputs))
    if not (sources := [source for source in SOURCES if selection.results(source)]):
        return None
    figure, marked = Figure((7.5, 3.2 * len(sources)), layout="constrained"), []
    for source, panel in zip(sources, figure.subfigures(len(sources), squeeze=False)[:, 0], strict=True):
        marked.append(any(stored.manifest.synthetic for stored in selection.results(source)))
        _draw(add_axes(panel, "year", "", synthetic=marked[-1]), selection, source)
        partial = any(stored.manifest.partial for stored in selection.results(source))
        panel.suptitle(TITLES[source] + " (partial)" * partial)
        add_legend(panel, 5)
    years = spans(stored.manifest.year for stored in selection.results(*SOURCES))
    return Chart(f"Totals of {years}", figure, any(marked))


def _draw(axes: Axes, selection: Selection, source: str) -> str:
    """Returns the caption."""
    results, printed, caption = selection.results(source), published_totals_kg(source), ""
    totals_kg = {one.manifest.year: released_kg(one) for one in results}
    if max(totals_kg.values()) < COMPARABLE_FROM_SHARE * min(printed["kg"], default=0):
        year, kg = printed.select("year", "kg").row(-1)
        caption = f"The published national total, {amount(kg, 'kg')} in {year}, is off the scale."
        printed = printed.clear()
    divisor, unit = scale_for(max([*totals_kg.values(), *printed["kg"]]), "kg")
    axes.set_ylabel(f"{words(MAIN_SUBSTANCE[source])}, {unit} a year")
    years = [*totals_kg, *printed["year"]]
    span = max(years) - min(years) + 2
    computed = [kg / divisor for kg in totals_kg.values()]
    axes.plot(list(totals_kg), computed, "o-", color=COLOURS[0], ms=4 if len(results) < 15 else 2.5, label="computed")
    intervals = {year: found for year in totals_kg if (found := interval_of(selection, year, source))}
    if intervals:
        low, high = (np.array([one[name] / divisor for one in intervals.values()]) for name in ("low_kg", "high_kg"))
        # A bar a year: those of years in a row make a band, and a year without an interval shows as a gap.
        style: dict[str, Any] = {"color": COLOURS[0], "alpha": 0.2, "lw": 0, "snap": False}
        axes.bar(list(intervals), high - low, min(1, span / 25), low, label="95% interval", **style)
    for at, ((report,), rows) in enumerate(printed.partition_by("report", as_dict=True).items(), 1):
        style = {"color": COLOURS[at], "fillstyle": "none", "ms": 8, "mew": 1.3}
        axes.plot(rows["year"], rows["kg"] / divisor, MARKERS[at], label=REPORTS[str(report)], **style)
    official = {one.manifest.year: found for one in results if (found := one.manifest.figures.get("official"))}
    if official:
        points = [found["official_kg"] / divisor for found in official.values()]
        axes.plot(list(official), points, "x", color=COLOURS[2], ms=5, mew=1.3, label="official")
    if partial := [one.manifest.year for one in results if one.manifest.partial]:
        caption += f" Partial, for part of the traffic only: {spans(partial)}."
    axes.set_ylim(0, axes.get_ylim()[1] * 1.05)
    axes.set_xlim(min(years) - 1, max(years) + 1)
    axes.xaxis.set_major_locator(MaxNLocator(6, integer=True, steps=[1, 2, 5, 10]))
    return caption
