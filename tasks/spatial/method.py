"""Allocation by locators (Deltares and TNO, 2016, section 9; for spills 2008, section 10)."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import polars as pl
from numpy.typing import NDArray

from uitstoot.schemas.errors import InvalidResultError
from uitstoot.schemas.spellings import fold

UNALLOCATED = "unallocated"
KEY = ("source", "substance", "compartment")
PORT_WORDS = re.compile(r"(?i)\b(port|ports|harbour|of|area|haven|havens|havengebied|van)\b")


def locators_for(rows: pl.DataFrame, year: int) -> pl.DataFrame:
    """Per locator: the year's rows, else those without a year, else the last year before, else the first after."""
    gap = year - pl.col("year")
    remoteness = pl.when(gap == 0).then(0).when(gap.is_null()).then(1).when(gap > 0).then(gap + 1).otherwise(1000 - gap)
    ranked = rows.with_columns(remoteness=remoteness)
    return ranked.filter(pl.col("remoteness") == pl.col("remoteness").min().over("locator")).drop("remoteness")


def assign(emissions: pl.DataFrame, mapping: pl.DataFrame) -> pl.DataFrame:
    """Shares each emission, with its `part`, over the locators or fixed regions that the mapping names."""
    rules = mapping.select(
        source="emission_source", part="applies_to", locator="locator", region="region", share="share"
    )
    named = {(source, fold(part)): part for source, part in rules.select("source", "part").drop_nulls().rows()}
    # "Port of Rotterdam" is Rotterdam. The Amsterdam-Rhine Canal is not Amsterdam.
    parts = [
        named.get((source, fold(PORT_WORDS.sub("", part or ""))))
        for source, part in emissions.select("source", "part").rows()
    ]
    return (
        emissions.with_columns(part=pl.Series(parts, dtype=pl.String))
        .join(rules, on=["source", "part"], how="left", nulls_equal=True, maintain_order="left_right")
        .group_by(*KEY, "locator", "region", maintain_order=True)
        .agg(emission_kg=(pl.col("emission_kg") * pl.col("share").fill_null(1)).sum())
    )


@dataclass(frozen=True)
class Grid:
    """Each locator's share per region, in one order of regions."""

    regions: pl.Series
    shares: dict[str, NDArray[np.float64]]

    @classmethod
    def of(cls, locators: pl.DataFrame, more_regions: list[str]) -> "Grid":
        regions = pl.concat([locators["region"], pl.Series([*more_regions, UNALLOCATED])]).unique().sort()
        shares = {}
        for (locator,), rows in locators.sort("region").partition_by("locator", as_dict=True).items():
            values = np.bincount(regions.search_sorted(rows["region"]), rows["value"], minlength=len(regions))
            if values.sum() > 0:
                shares[str(locator)] = np.asarray(values / values.sum(), dtype=np.float64)
        return cls(regions, shares)


def allocate(assigned: pl.DataFrame, grid: Grid) -> Iterator[pl.DataFrame]:
    """One substance and compartment at a time, so that a fine grid takes little memory."""
    for key, rows in assigned.sort(KEY, maintain_order=True).partition_by(KEY, as_dict=True).items():
        amounts_kg = np.zeros(len(grid.regions))
        for locator, region, emission_kg in rows.select("locator", "region", "emission_kg").rows():
            if locator in grid.shares:
                amounts_kg += emission_kg * grid.shares[locator]
            else:
                amounts_kg[grid.regions.search_sorted(region or UNALLOCATED)] += emission_kg
        allocated = pl.DataFrame({"region": grid.regions, "emission_kg": amounts_kg}).filter(pl.col("emission_kg") > 0)
        yield allocated.with_columns(pl.lit(value).alias(name) for name, value in zip(KEY, key, strict=True))


def check_conserved(allocated: pl.LazyFrame, emissions: pl.DataFrame) -> None:
    before, after = (rows.group_by(KEY).agg(pl.sum("emission_kg")) for rows in (emissions.lazy(), allocated))
    both = before.join(after, on=KEY, how="full", coalesce=True).fill_null(0).collect(engine="streaming")
    lost = both.filter((pl.col("emission_kg") - pl.col("emission_kg_right")).abs() > 1e-8 * pl.col("emission_kg"))
    if lost.height:
        raise InvalidResultError(f"The allocation does not conserve mass for {lost.select(KEY).rows()[:3]}.")
