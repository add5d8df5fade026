"""What differs between two results of a flow, and why."""

import math
from dataclasses import dataclass, field
from functools import cached_property
from itertools import permutations

import polars as pl

from uitstoot.schemas.figures import amount, figure, with_sign
from uitstoot.schemas.manifest import Manifest
from uitstoot.schemas.names import FLOWS, MAIN_SUBSTANCE
from uitstoot.tasks.results.sameness import TOLERANCE
from uitstoot.tasks.results.stored import Stored
from uitstoot.tasks.review.causes import ON_FUEL_SOLD, Difference, ParameterRows, differences

FACTORS = ("fleet", "kilometres", "grams per kilometre")
SPLIT_COLUMNS = ("fleet_kg", "kilometres_kg", "grams_kg")


@dataclass(frozen=True)
class Snapshot:
    """All of a result that a comparison needs, in memory."""

    manifest: Manifest
    amounts: pl.DataFrame
    fleet: pl.DataFrame | None
    parameters: ParameterRows

    @classmethod
    def of(cls, stored: Stored) -> "Snapshot":
        compared = FLOWS[stored.manifest.flow].compared
        sums = stored.scan(compared.table).group_by(compared.key).agg(amount=pl.sum(compared.amount))
        on_fuel_sold = [
            (stored.manifest.flow, name.removesuffix("_kg") + ON_FUEL_SOLD, "air", kg)
            for name, kg in stored.manifest.figures.get("fuel_sold", {}).items()
        ]
        amounts = sums.collect(engine="streaming")
        amounts.extend(pl.DataFrame(on_fuel_sold, amounts.schema, orient="row"))
        return cls(
            stored.manifest, amounts, stored.table("fleet") if stored.has("fleet") else None, stored.parameters()
        )


@dataclass(frozen=True)
class Change:
    flow: str
    year: int
    # The key, then `old_<unit>`, `new_<unit>`, `change_<unit>` and `change_percent`.
    table: pl.DataFrame
    causes: list[Difference]
    # Of either side.
    partial: bool
    synthetic: bool
    # Kilograms of CO₂ by factor.
    split: dict[str, float] = field(default_factory=dict)

    @property
    def header(self) -> list[str]:
        return self.table.columns

    @property
    def _is_changed(self) -> pl.Expr:
        old, new, change = map(pl.col, self.header[-4:-1])
        return old.is_null() | new.is_null() | (change != 0)

    @cached_property
    def has_moved(self) -> bool:
        return not self.table.filter(self._is_changed).is_empty()

    def causes_of(self, substance: str) -> list[Difference]:
        return [cause for cause in self.causes if cause.may_move(substance)]

    def changed_rows(self) -> list[tuple[str, ...]]:
        return [
            (
                *key,
                _figure(old),
                _figure(new),
                with_sign(_figure(change)),
                "" if percent is None else f"{percent:+z.2f}",
            )
            for *key, old, new, change, percent in self.table.filter(self._is_changed).rows()
        ]

    def split_rows(self) -> list[tuple[str, str]]:
        parts = self.split | {"total": sum(self.split.values())}
        return [(name, with_sign(amount(kg, "kg"))) for name, kg in parts.items()]

    def all_rows(self) -> pl.DataFrame:
        """As `--csv` prints them. Only a row that has changed has a cause."""
        split = {
            column: pl.when(pl.col("substance") == "co2").then(pl.lit(self.split.get(factor), pl.Float64))
            for column, factor in zip(SPLIT_COLUMNS, FACTORS, strict=True)
        }
        texts = {name: "; ".join(map(str, self.causes_of(name))) for name in self.table["substance"].unique()}
        cause = pl.when(self._is_changed).then(pl.col("substance").replace_strict(texts))
        return self.table.with_columns(
            partial=self.partial, synthetic=self.synthetic, year=self.year, cause=cause, **split
        )


def _figure(value: float | None) -> str:
    return "none" if value is None else figure(value)


def compare(old: Snapshot, new: Snapshot) -> Change:
    before, after = old.manifest, new.manifest
    return Change(
        after.flow,
        after.year,
        side_by_side(after.flow, old.amounts, new.amounts),
        differences(before, after, old.parameters, new.parameters),
        before.partial or after.partial,
        before.synthetic or after.synthetic,
        {} if old.fleet is None or new.fleet is None else split_co2(old.fleet, new.fleet),
    )


def side_by_side(flow: str, old: pl.DataFrame, new: pl.DataFrame) -> pl.DataFrame:
    """A row that one side lacks counts from zero. If it has none at all, or none on fuel sold, there is no change."""
    key, unit = FLOWS[flow].compared.key, FLOWS[flow].compared.unit
    before, after = pl.col("amount"), pl.col("amount_right")
    gap = after.fill_null(0) - before.fill_null(0)
    change = pl.when(gap.abs() > TOLERANCE * before.fill_null(0)).then(gap).otherwise(0.0)
    lacks_fuel_sold = pl.col("substance").str.ends_with(ON_FUEL_SOLD) & (before.is_null() | after.is_null())
    change = pl.when(~lacks_fuel_sold, pl.lit(bool(old.height and new.height))).then(change)
    return (
        old.join(new, on=key, how="full", coalesce=True, validate="1:1")
        .sort(~pl.col("substance").is_in(list(MAIN_SUBSTANCE.values())), *key)
        .select(
            *key,
            before.alias(f"old_{unit}"),
            after.alias(f"new_{unit}"),
            change.alias(f"change_{unit}"),
            change_percent=pl.when(before > 0).then(100 * change / before),
        )
    )


def split_co2(old: pl.DataFrame, new: pl.DataFrame) -> dict[str, float]:
    """CO₂ is cars × km per car × kg per km. Each factor gets its mean effect over all orders of changing them.

    That is the Shapley value: the parts add up to the whole, with no remainder and no favoured order.
    """
    before, after = _factors(old), _factors(new)
    orders, effects = list(permutations(range(len(FACTORS)))), [0.0] * len(FACTORS)
    for order in orders:
        values = list(before)
        for at in order:
            others = math.prod(value for index, value in enumerate(values) if index != at)
            effects[at] += (after[at] - before[at]) * others / len(orders)
            values[at] = after[at]
    noise_kg = max(1e-10 * math.prod(before), 1e-3)
    return {name: kg if abs(kg) > noise_kg else 0.0 for name, kg in zip(FACTORS, effects, strict=True)}


def _factors(fleet: pl.DataFrame) -> list[float]:
    cars, km, co2_kg = (float(fleet[name].sum()) for name in ("cars", "km_in_nl", "co2_in_nl_kg"))
    return [cars, km / cars if cars else 0.0, co2_kg / km if km else 0.0]
