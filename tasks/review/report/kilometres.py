"""The charts of how a year's kilometres were found: the curves, and the back-test."""

import polars as pl
from matplotlib.ticker import MaxNLocator

from uitstoot.tasks.results.stored import Stored
from uitstoot.tasks.review.report.drawing import COLOURS, GREY, Chart, add_legend, new_axes

OLDEST_SHOWN, YEARS_SHOWN = 30, 8
BASES = {"readings": "Fitted on the readings.", "published": "From CBS's figures: there were too few readings."}


def curves(stored: Stored) -> list[Chart]:
    return [_by_age(stored), _by_time(stored)] if stored.has("km_by_age") else []


def backtest(stored: Stored) -> list[Chart]:
    return [_backtest(stored)] if stored.manifest.figures.get("kilometres", {}).get("backtest") else []


def _by_age(stored: Stored) -> Chart:
    rows, synthetic = stored.table("km_by_age").filter(pl.col("age") <= OLDEST_SHOWN), stored.manifest.synthetic
    figure, axes = new_axes("age, years", "distance, km a year", synthetic=synthetic)
    axes.plot(rows["age"], rows["km_year"], color=COLOURS[0])
    axes.set_ylim(0, axes.get_ylim()[1] * 1.05)
    return Chart("Driving by age", figure, synthetic, f"One car as it ages. {BASES[rows['km_basis'][0]]}")


def _by_time(stored: Stored) -> Chart:
    year, synthetic = stored.manifest.year, stored.manifest.synthetic
    rows = stored.table("km_by_quarter").filter(pl.col("year").is_between(year - YEARS_SHOWN, year))
    years = rows.group_by("year", maintain_order=True).agg(pl.mean("index"))
    figure, axes = new_axes("year", "index", synthetic=synthetic)
    axes.plot(rows["year"] + (rows["quarter"] - 2.5) / 4, rows["index"], color=GREY, lw=0.8, label="quarter")
    axes.plot(years["year"], years["index"], "o-", color=COLOURS[0], ms=4, label="year")
    axes.set_ylim(0, axes.get_ylim()[1] * 1.1)
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    add_legend(figure)
    return Chart("Driving over time", figure, synthetic, f"At equal age. {BASES[rows['km_basis'][0]]}")


def _backtest(stored: Stored) -> Chart:
    tested, synthetic = stored.manifest.figures["kilometres"]["backtest"], stored.manifest.synthetic
    errors = tested["error_by_age"] | {"all": tested["error"]}
    figure, axes = new_axes("age, years", "error in kilometres, %", synthetic=synthetic)
    percents = [100 * error for error in errors.values()]
    bars = axes.bar(list(errors), percents, color=[COLOURS[0] if band == "all" else COLOURS[4] for band in errors])
    axes.bar_label(bars, [f"{percent:+z.1f}%" for percent in percents], padding=2)
    axes.axhline(0, color=GREY, lw=0.8)
    reach = 1.25 * max(4, *map(abs, percents))
    axes.set_ylim(-reach, reach)
    caption = (
        f"{tested['year']} without the readings after {tested['readings_until']}, against {tested['year']} with them, "
        f"on {tested['vehicles']:,} cars of the register, whether they still drove or not."
    )
    return Chart("Back-test of the kilometres", figure, synthetic, caption)
