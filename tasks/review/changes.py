"""The recalculation table: what differs between two results, and why."""

import math
from dataclasses import dataclass
from itertools import permutations
from pathlib import Path
from typing import Any

import polars as pl

from uitstoot.schemas.figures import amount, counted, figure
from uitstoot.schemas.manifest import Counts, Manifest
from uitstoot.schemas.names import FLOWS, MAIN_SUBSTANCE
from uitstoot.schemas.parameters import FILES
from uitstoot.tasks.results.other_settings import changed_settings, deciding_settings
from uitstoot.tasks.results.plausibility import breaks_between
from uitstoot.tasks.results.stored import Stored

FACTORS = ("fleet", "kilometres", "grams per kilometre")
MOST_ROWS_NAMED = 6


@dataclass(frozen=True)
class Snapshot:
    """All of a result that a comparison needs, in memory."""

    manifest: Manifest
    amounts: pl.DataFrame
    fleet: pl.DataFrame | None
    parameters: dict[str, list[dict[str, Any]]]

    @classmethod
    def of(cls, stored: Stored) -> "Snapshot":
        compared = FLOWS[stored.manifest.flow].compared
        sums = stored.scan(compared.table).group_by(compared.key).agg(amount=pl.sum(compared.amount))
        on_fuel_sold = [
            (stored.manifest.flow, f"{name.removesuffix('_kg')}_on_fuel_sold", "air", kg)
            for name, kg in stored.manifest.figures.get("fuel_sold", {}).items()
        ]
        amounts = sums.collect(engine="streaming")
        amounts.extend(pl.DataFrame(on_fuel_sold, amounts.schema, orient="row"))
        return cls(
            stored.manifest, amounts, stored.table("fleet") if stored.has("fleet") else None, stored.parameters()
        )


@dataclass(frozen=True)
class Change:
    # The key, then `old_<unit>`, `new_<unit>`, `change_<unit>` and `change_percent`.
    table: pl.DataFrame
    causes: list[str]
    # Kilograms of CO₂ by factor.
    split: dict[str, float]

    @property
    def header(self) -> list[str]:
        return self.table.columns

    def changed_rows(self) -> list[tuple[str, ...]]:
        return [
            (
                *key,
                _figure(old),
                _figure(new),
                _signed(figure(change)),
                "" if percent is None else f"{percent:+z.2f}",
            )
            for *key, old, new, change, percent in self.table.rows()
            if change or old is None or new is None
        ]

    def split_rows(self) -> list[tuple[str, str]]:
        parts = self.split | {"total": sum(self.split.values())}
        return [(name, _signed(amount(kg, "kg"))) for name, kg in parts.items()]


def _figure(value: float | None) -> str:
    return "none" if value is None else figure(value)


def _signed(text: str) -> str:
    return text if text.startswith("-") else f"+{text}"


def compare(old: Snapshot, new: Snapshot) -> Change:
    compared = FLOWS[new.manifest.flow].compared
    key, unit = compared.key, compared.unit
    before, after = pl.col("amount"), pl.col("amount_right")
    gap = after.fill_null(0) - before.fill_null(0)
    # Below this the two sums differ only in their rounding.
    change = pl.when(gap.abs() > 1e-12 * before.fill_null(0)).then(gap).otherwise(0.0)
    table = (
        old.amounts.join(new.amounts, on=key, how="full", coalesce=True, validate="1:1")
        .sort(~pl.col("substance").is_in(list(MAIN_SUBSTANCE.values())), *key)
        .select(
            *key,
            before.alias(f"old_{unit}"),
            after.alias(f"new_{unit}"),
            change.alias(f"change_{unit}"),
            change_percent=pl.when(before > 0).then(100 * change / before),
        )
    )
    split = {} if old.fleet is None or new.fleet is None else split_co2(old.fleet, new.fleet)
    return Change(table, _causes(old, new), split)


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


def _causes(old: Snapshot, new: Snapshot) -> list[str]:
    before, after = old.manifest, new.manifest
    causes = [f"year: {before.year} → {after.year}"] if before.year != after.year else []
    causes += breaks_between(before.figures, after.figures)
    changed = changed_settings(
        before.settings, after.settings, deciding_settings(after.flow, after.inputs, after.settings)
    )
    causes += [f"setting {change}" for change in changed]
    for name in sorted(before.inputs.keys() | after.inputs.keys()):
        records = (before.inputs.get(name), after.inputs.get(name))
        took_the_same = before.used and after.used and before.used.get(name, "") == after.used.get(name)
        if len({record and record.sha256 for record in records}) > 1 and not took_the_same:
            told = (
                f"{Path(one.path).name} "
                f"({counted((one.counts or Counts()).accepted, 'row')} used, sha256 {one.sha256[:8]})"
                if one
                else "none"
                for one in records
            )
            causes.append(f"input {name}: {' → '.join(told)}")
    for name in sorted(old.parameters.keys() | new.parameters.keys()):
        causes += _parameter_changes(name, old.parameters.get(name, []), new.parameters.get(name, []))
    causes += [
        f"result of {flow}: another one"
        for flow in sorted(before.depends_on.keys() | after.depends_on.keys())
        if before.depends_on.get(flow) != after.depends_on.get(flow)
    ]
    for side, one in (("old", before), ("new", after)):
        if one.partial:
            causes.insert(0, f"The {side} result is PARTIAL: it covers only part of the traffic.")
    if before.code_sha256 != after.code_sha256:
        causes.append(
            "code: " + " → ".join(f"{one.product_version} ({one.code_sha256[:8]})" for one in (before, after))
        )
    if not causes:
        files = [name for name, one in after.decided_by.items() if before.decided_by.get(name, one) != one]
        causes = [f"{name}: another file, or one under another name" for name in files]
    return causes or ["Inputs, parameters, settings and code are the same."]


def _parameter_changes(name: str, old: list[dict[str, Any]], new: list[dict[str, Any]]) -> list[str]:
    key = FILES[name][1] if name in FILES else ()
    before, after = ({tuple(row.get(column) for column in key): row for row in rows} for rows in (old, new))
    lines = []
    for identity in before | after:
        label = f"parameter {name}, {' '.join(str(part) for part in identity if part is not None)}"
        if identity not in before or identity not in after:
            lines.append(f"{label}: {'added' if identity in after else 'removed'}")
            continue
        moved = [
            f"{column} {before[identity].get(column)} → {value}"
            for column, value in after[identity].items()
            if value != before[identity].get(column) and column not in ("source", "unit")
        ]
        if moved:
            lines.append(f"{label}: {', '.join(moved)}")
    more = len(lines) - MOST_ROWS_NAMED
    return [*lines[:MOST_ROWS_NAMED], f"parameter {name}: {more} more rows"] if more > 0 else lines
