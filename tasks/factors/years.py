"""Sections 2.2.4 and 2.3.3: the year after the inventory's last, and the years between."""

from dataclasses import dataclass

import polars as pl

from uitstoot.schemas.inputs import Table

KEY = ("vehicle_class", "speed_type", "substance")


@dataclass(frozen=True)
class FactorYears:
    """The years of `fleet_factors`."""

    given: frozenset[int]
    last_past_year: float
    # None if the table does not say which they are.
    forecasts: frozenset[int] | None = None

    @classmethod
    def of(cls, table: Table, last_past_year: float) -> "FactorYears":
        marks = table.rows["forecast"]
        is_declared = marks.any() or not marks.has_nulls()
        forecasts = frozenset(table.rows.filter("forecast")["year"]) if is_declared else None
        return cls(frozenset(table.years), last_past_year, forecasts)

    @property
    def end_of_inventory(self) -> int | None:
        """Undeclared, it ends with the last two years in a row: an inventory has every year, and forecasts do not.

        It then reaches at least to the year before `last_past_year`. An earlier gap is one in the inventory itself.
        """
        if self.forecasts is not None:
            return max(self.given - self.forecasts, default=None)
        earliest = self.last_past_year - 1
        ends = (year for year in self.given if year > min(self.given) and (year == earliest or year - 1 in self.given))
        return max((year for year in ends if year >= earliest), default=None)

    def _around(self, year: int) -> tuple[list[int], list[int]]:
        return sorted(one for one in self.given if one < year), sorted(one for one in self.given if one > year)

    def needed_for(self, year: int) -> list[int]:
        """The years that a year rests on: itself, its neighbours, the last two, or those and the next. Else none."""
        earlier, later = self._around(year)
        if year in self.given:
            return [year]
        if not earlier:
            return []
        follows_inventory = earlier[-1] == self.end_of_inventory
        if len(earlier) > 1 and year == earlier[-1] + 1 and (follows_inventory or not later):
            return earlier[-2:]
        return [*earlier[-2 if follows_inventory else -1 :], later[0]] if later else []

    def must_guess_for(self, year: int) -> bool:
        """Whether the year's factors depend on where the inventory ends, and the table does not say."""
        earlier, later = self._around(year)
        is_between = year not in self.given and len(earlier) > 1 and bool(later)
        return self.forecasts is None and is_between and earlier[-1] >= self.last_past_year - 1


def for_year(year: int, factors: dict[int, pl.DataFrame]) -> pl.DataFrame:
    """From the factors of the years needed. What only some of them have is left out."""
    if year in factors:
        return factors[year].with_columns(basis=pl.lit("given"))
    *inventory, last = sorted(factors)
    if len(inventory) == 1:
        return _on_line(year, factors)
    after = inventory[-1] + 1
    extrapolated = _on_line(after, {one: factors[one] for one in inventory}).with_columns(pl.col("factor_g_km").clip(0))
    return _on_line(year, {after: extrapolated, last: factors[last]})


def _on_line(year: int, factors: dict[int, pl.DataFrame]) -> pl.DataFrame:
    (first_year, first), (last_year, last) = sorted(factors.items(), key=lambda pair: pair[0])
    step = (pl.col("factor_g_km_last") - pl.col("factor_g_km")) / (last_year - first_year)
    return first.join(last, on=KEY, suffix="_last", validate="1:1").select(
        *KEY,
        processes=pl.when(pl.col("processes") == pl.col("processes_last"))
        .then("processes")
        .otherwise(pl.lit("differ by year")),
        factor_g_km=pl.col("factor_g_km") + step * (year - first_year),
        basis=pl.lit("interpolated" if year < last_year else "extrapolated"),
    )
