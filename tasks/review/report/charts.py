"""The charts of one year's CO₂, kilometres, leakage and factors."""

from datetime import date

import numpy as np
import polars as pl
from matplotlib.ticker import MaxNLocator

from uitstoot.schemas.vocabulary import (
    FACTOR_SUBSTANCES,
    FUEL_CLASSES,
    ROAD_TYPES,
    VEHICLE_CLASSES,
    ZERO_EMISSION_FUELS,
)
from uitstoot.tasks.arithmetic.emissions import total_kg
from uitstoot.tasks.co2.totals import OLDEST_CLASS
from uitstoot.tasks.results.stored import Stored
from uitstoot.tasks.review.language import translated
from uitstoot.tasks.review.report.drawing import (
    COLOURS,
    COMPARTMENT_COLOURS,
    GREY,
    MARKERS,
    Chart,
    add_legend,
    grouped,
    new_axes,
)
from uitstoot.tasks.review.report.wording import day, number, scale_for, words
from uitstoot.tasks.review.report.wording import figure as shown

AGES = range(OLDEST_CLASS + 1)
AGE_LABELS = [*map(str, AGES[:-1]), f"{OLDEST_CLASS}+"]
OLDEST_SHOWN, YEARS_SHOWN = 30, 8
SPEED_LIMITS_KM_H = {"highway_80": 80, "highway_100": 100, "highway_120": 120}


def co2_by_fuel_and_age(stored: Stored) -> Chart:
    rows, synthetic = stored.table("summary").filter(territory="all_in_nl"), stored.manifest.synthetic
    divisor, unit = scale_for(float(rows["co2_kg"].sum()), "kg")
    figure, axes = new_axes(translated("age, years"), f"CO₂, {unit}", synthetic=synthetic)
    below = np.zeros(len(AGES))
    for fuel_class, colour in zip(FUEL_CLASSES, COLOURS, strict=False):
        own = rows.filter(fuel_class=fuel_class)
        heights = np.array([float(own.filter(age=age)["co2_kg"].sum()) / divisor for age in AGES])
        axes.bar(AGE_LABELS, heights, bottom=below, color=colour, ec="white", lw=0.5, label=words(fuel_class))
        below += heights
    add_legend(figure)
    return Chart(translated("CO₂ in the Netherlands, by fuel and age"), figure, synthetic)


def norm_against_real_world(stored: Stored) -> Chart:
    rows = stored.table("fleet").filter(pl.col("km") > 0, ~pl.col("fuel").is_in(ZERO_EMISSION_FUELS))
    figure, axes = new_axes(translated("age, years"), "CO₂, g/km", synthetic=stored.manifest.synthetic)
    is_diesel = pl.col("fuel") == "diesel"
    fuels = {translated("petrol, gas"): rows.filter(~is_diesel), words("diesel"): rows.filter(is_diesel)}
    lines = (("co2_kg", "-", translated("real world")), ("norm_co2_kg", "--", translated("norm")))
    for at, (name, own) in enumerate(fuels.items()):
        sums = own.group_by("age").agg(pl.sum("km", "co2_kg", "norm_co2_kg")).sort("age")
        for column, line, label in lines:
            g_km = sums[column] * 1000 / sums["km"]
            axes.plot(sums["age"], g_km, line + MARKERS[at], color=COLOURS[at], ms=4, label=f"{name}: {label}")
    axes.set_xticks(AGES, AGE_LABELS)
    axes.set_ylim(0, axes.get_ylim()[1] * 1.05)
    add_legend(figure, 2)
    share = stored.manifest.figures["co2_share_on"]["estimated_corrections"]
    caption = translated(
        "Means by kilometres. {share} of the CO₂ rests on a correction that is estimated.", share=number(share, ".0%")
    )
    return Chart(translated("Norm against real world"), figure, stored.manifest.synthetic, caption)


def way_of_the_oil(stored: Stored) -> Chart:
    oil = stored.table("emissions").filter(substance="engine_oil")
    divisor, unit = scale_for(total_kg(oil, source="leakage"), "kg")
    figure, axes = new_axes(
        f"{words('engine_oil')}, {unit}", translated("road type"), synthetic=stored.manifest.synthetic
    )
    roads = ROAD_TYPES[::-1]
    left = np.zeros(len(roads))
    for compartment, colour in COMPARTMENT_COLOURS.items():
        widths = np.array([total_kg(oil, road_type=road, compartment=compartment) / divisor for road in roads])
        if widths.any():
            label = f"{words(compartment)}: {shown(float(widths.sum()))} {unit}"
            axes.barh(range(len(roads)), widths, left=left, color=colour, ec="white", lw=0.5, label=label)
            left += widths
    for at, total in enumerate(left):
        axes.annotate(shown(float(total)), (total, at), (4, 0), textcoords="offset points", va="center")
    axes.set_yticks(range(len(roads)), [words(road) for road in roads])
    axes.set_xlim(0, (left.max() or 1) * 1.15)
    axes.xaxis.set_major_formatter(grouped())
    axes.grid(False)
    if left.any():
        add_legend(figure, 2)
    caption = translated("What porous asphalt holds is leaked, but not released.")
    title = translated("The oil's way from the road, {year}", year=stored.manifest.year)
    return Chart(title, figure, stored.manifest.synthetic, caption)


def factors_against_speed(stored: Stored) -> list[Chart]:
    """The highway has a mean speed for light traffic only, so it stands apart, past the speeds."""
    constants = {row["name"]: row["value"] for row in stored.parameters()["factors_constants"]}
    speeds = {name: constants[f"{name}_km_h"] for name in ("urban_congested", "urban_normal", "urban_flowing", "rural")}
    factors, synthetic, charts = stored.table("factors"), stored.manifest.synthetic, []
    for substance in (name for name in FACTOR_SUBSTANCES if name in factors["substance"]):
        rows = factors.filter(substance=substance)
        ticks = speeds | {name: km_h for name, km_h in SPEED_LIMITS_KM_H.items() if name in rows["speed_type"]}
        apart = max(ticks.values()) * 1.25
        scale, unit = (1e6, "µg/km") if max(rows["factor_g_km"]) < 1e-3 else (1, "g/km")
        figure, axes = new_axes(
            translated("speed, km/h"), f"{words(substance)}, {unit}", synthetic=synthetic, height_in=2.9
        )
        for vehicle_class, colour, marker in zip(VEHICLE_CLASSES, COLOURS, MARKERS, strict=False):
            own = dict(rows.filter(vehicle_class=vehicle_class).select("speed_type", "factor_g_km").rows())
            if own:
                names = [name for name in ticks if name in own]
                x = [*(ticks[name] for name in names), np.nan, apart]
                y = np.array([*(own[name] for name in names), np.nan, own.get("highway", np.nan)])
                axes.plot(x, y * scale, f"-{marker}", color=colour, ms=4, label=words(vehicle_class))
        labels = [
            *(number(km_h, "g") for km_h in ticks.values()),
            translated("speed_type.highway").removeprefix("speed_type."),
        ]
        axes.set_xticks([*ticks.values(), apart], labels)
        axes.set_ylim(bottom=0)
        # A legend that is wider than its chart shrinks the chart.
        add_legend(figure, 4 if max(len(words(name)) for name in VEHICLE_CLASSES) < 12 else 2)
        title = translated("{substance} against speed", substance=words(substance))
        charts.append(Chart(title, figure, synthetic, translated("Basis: {basis}.", basis=words(rows["basis"][0]))))
    return charts


def _basis_of_curve(rows: pl.DataFrame) -> str:
    if rows["km_basis"][0] == "readings":
        return translated("Fitted on the readings.")
    return translated("From CBS's figures: there were too few readings.")


def driving_by_age(stored: Stored) -> Chart:
    rows, synthetic = stored.table("km_by_age").filter(pl.col("age") <= OLDEST_SHOWN), stored.manifest.synthetic
    figure, axes = new_axes(translated("age, years"), translated("distance, km a year"), synthetic=synthetic)
    axes.plot(rows["age"], rows["km_year"], color=COLOURS[0])
    axes.xaxis.set_major_formatter(grouped())
    axes.set_ylim(0, axes.get_ylim()[1] * 1.05)
    return Chart(
        translated("Driving by age"), figure, synthetic, f"{translated('One car as it ages.')} {_basis_of_curve(rows)}"
    )


def driving_over_time(stored: Stored) -> Chart:
    year, synthetic = stored.manifest.year, stored.manifest.synthetic
    rows = stored.table("km_by_quarter").filter(pl.col("year").is_between(year - YEARS_SHOWN, year))
    years = rows.group_by("year", maintain_order=True).agg(pl.mean("index"))
    figure, axes = new_axes(translated("year"), "index", synthetic=synthetic)
    axes.plot(
        rows["year"] + (rows["quarter"] - 2.5) / 4, rows["index"], color=GREY, lw=0.8, label=translated("quarter")
    )
    axes.plot(years["year"], years["index"], "o-", color=COLOURS[0], ms=4, label=translated("year"))
    axes.set_ylim(0, axes.get_ylim()[1] * 1.1)
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    add_legend(figure)
    return Chart(
        translated("Driving over time"), figure, synthetic, f"{translated('At equal age.')} {_basis_of_curve(rows)}"
    )


def backtest(stored: Stored) -> Chart:
    tested, synthetic = stored.manifest.figures["kilometres"]["backtest"], stored.manifest.synthetic
    errors = tested["error_by_age"] | {translated("all"): tested["error"]}
    figure, axes = new_axes(translated("age, years"), translated("error in kilometres, %"), synthetic=synthetic)
    percents = [100 * error for error in errors.values()]
    bars = axes.bar(list(errors), percents, color=[COLOURS[4]] * (len(errors) - 1) + [COLOURS[0]])
    axes.bar_label(bars, [f"{number(percent, '+z.1f')}%" for percent in percents], padding=2)
    axes.axhline(0, color=GREY, lw=0.8)
    reach = 1.25 * max(4, *map(abs, percents))
    axes.set_ylim(-reach, reach)
    caption = translated(
        "{year} without the readings after {day}, against {year} with them, "
        "on {cars} cars of the register, whether they still drove or not.",
        year=tested["year"],
        day=day(date.fromisoformat(tested["readings_until"])),
        cars=shown(tested["vehicles"]),
    )
    return Chart(translated("Back-test of the kilometres"), figure, synthetic, caption)
