"""A year's CO₂ step by step: from the norm to the real world, to the territory, to fuel sold."""

from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import polars as pl

from uitstoot.tasks.results.stored import Stored
from uitstoot.tasks.review.language import translated
from uitstoot.tasks.review.report.drawing import COLOURS, GREY, Chart, add_legend, grouped, new_axes
from uitstoot.tasks.review.report.wording import figure, scale_for


@dataclass(frozen=True)
class Chain:
    stored: Stored
    # Of Dutch cars, at home and abroad.
    norm_kg: float
    real_kg: float
    abroad_kg: float
    # Of all cars in the Netherlands.
    territory_kg: float
    sold: dict[str, float] | None
    official: dict[str, float] | None
    backtest: dict[str, Any] | None

    @classmethod
    def of(cls, stored: Stored) -> "Chain":
        summary, figures = stored.table("summary"), stored.manifest.figures
        kg = dict(summary.group_by("territory").agg(pl.sum("co2_kg")).rows())
        return cls(
            stored,
            float(stored.table("fleet")["norm_co2_kg"].sum()),
            kg["dutch_total"],
            kg["dutch_abroad"],
            kg["all_in_nl"],
            figures.get("fuel_sold"),
            figures.get("official"),
            figures.get("kilometres", {}).get("backtest"),
        )

    def steps(self) -> list[tuple[str, float, bool]]:
        """Each with the amount that is reached, and whether that is a total of its own."""
        steps = [
            (translated("Dutch cars at their norm"), self.norm_kg, True),
            (translated("real-world driving"), self.real_kg, False),
            (translated("Dutch cars, real world"), self.real_kg, True),
            (translated("driven abroad"), self.real_kg - self.abroad_kg, False),
            (translated("foreign cars here"), self.territory_kg, False),
            (translated("In the Netherlands"), self.territory_kg, True),
        ]
        if not self.sold:
            return steps
        fossil_kg = self.sold["fossil_co2_kg"]
        return [
            *steps,
            (translated("sold against used"), fossil_kg + self.sold["biogenic_co2_kg"], False),
            (translated("biofuel"), fossil_kg, False),
            (translated("Fossil, on fuel sold"), fossil_kg, True),
        ]


def chain_chart(chain: Chain) -> Chart:
    steps, made = chain.steps(), chain.stored.manifest
    divisor, unit = scale_for(chain.real_kg, "kg")
    drawn, axes = new_axes(f"CO₂, {unit}", "", synthetic=made.synthetic)
    reached = [0.0, *(kg / divisor for _, kg, _ in steps)]
    for at, ((_, _, is_total), (before, after)) in enumerate(zip(steps, pairwise(reached), strict=True)):
        start = 0 if is_total else before
        axes.barh(at, after - start, left=start, color=COLOURS[0] if is_total else COLOURS[1])
        sign = "" if is_total else "+" if after >= start else "−"
        label = sign + figure(abs(after - start), 4 if is_total else 2)
        axes.annotate(label, (max(start, after), at), (5, 0), textcoords="offset points", va="center")
    if chain.official:
        at = [name for name, _, _ in steps].index(translated("In the Netherlands"))
        axes.plot(
            chain.official["official_kg"] / divisor,
            at,
            "D",
            mfc="white",
            mec="black",
            ms=6,
            label=translated("official"),
        )
        add_legend(drawn)
    axes.set_yticks(range(len(steps)), [name for name, _, _ in steps])
    for tick, (_, _, is_total) in zip(axes.get_yticklabels(), steps, strict=True):
        tick.set_color("black" if is_total else GREY)
    axes.invert_yaxis()
    axes.set_xlim(0, (max(reached) or 1) * 1.28)
    axes.locator_params(axis="x", nbins=3)
    axes.xaxis.set_major_formatter(grouped())
    axes.grid(False)
    if chain.sold:
        return Chart(translated("From the norm to fuel sold"), drawn, made.synthetic)
    caption = translated("With the input fuel_sold, it goes on to the fossil CO₂ that is reported to the UN.")
    return Chart(translated("From the norm to the territory"), drawn, made.synthetic, caption)
