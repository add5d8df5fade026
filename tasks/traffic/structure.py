"""Gives traffic the dimensions that it lacks, from 2006: the one year that the reports print in full."""

from collections import defaultdict
from dataclasses import dataclass

import polars as pl

from uitstoot.schemas.vocabulary import ROAD_TYPES, TRAFFIC_TYPES

STRUCTURE_YEAR = 2006
LARGE_CELL_SHARE = 0.02
DIMENSIONS = ("vehicle_type", "fuel", "road_type")
Cell = tuple[str | None, ...]


@dataclass(frozen=True)
class Traffic:
    # `vehicle_type`, `fuel` (null for two-wheelers), `road_type` and `km_mln`.
    cells: pl.DataFrame
    assumed: tuple[str, ...]
    missing_types: tuple[str, ...]
    missing_roads: tuple[str, ...]
    roads_assumed_throughout: bool
    # Large in 2006, and without a row although their type and road have others.
    missing_cells: tuple[str, ...]

    def assumptions(self) -> list[str]:
        names = " or ".join(self.assumed)
        return [f"Where traffic has no {names}, it takes the structure of {STRUCTURE_YEAR}."] if names else []


def complete(rows: pl.DataFrame, structure: pl.DataFrame) -> Traffic:
    """Shares each row out over the cells of the structure that it covers. The kilometres stay the same."""
    known = [(tuple(cell), km) for *cell, km in structure.select(*DIMENSIONS, "km_mln").iter_rows() if km]
    cells: dict[Cell, float] = defaultdict(float)
    assumed = set()
    for *given, km_mln in rows.select(*DIMENSIONS, "km_mln").sort(DIMENSIONS).iter_rows():
        shares = _shares(tuple(given), known)
        for cell, share in shares.items():
            cells[cell] += km_mln * share
            assumed |= {name for name, mine, now in zip(DIMENSIONS, given, cell, strict=True) if mine != now}
    schema = dict.fromkeys(DIMENSIONS, pl.String) | {"km_mln": pl.Float64}
    frame = pl.DataFrame([(*cell, km) for cell, km in cells.items()], schema=schema, orient="row").sort(DIMENSIONS)
    types = TRAFFIC_TYPES if rows["vehicle_type"].has_nulls() else frame["vehicle_type"].to_list()
    return Traffic(
        frame,
        tuple(name for name in DIMENSIONS if name in assumed),
        tuple(name for name in TRAFFIC_TYPES if name not in types),
        tuple(name for name in ROAD_TYPES if name not in frame["road_type"].to_list()),
        rows["road_type"].null_count() == rows.height,
        tuple(
            " ".join(filter(None, cell))
            for cell, km in known
            if km > LARGE_CELL_SHARE * sum(km for _, km in known)
            and cell not in cells
            and cell[0] in frame["vehicle_type"]
            and cell[2] in frame["road_type"]
        ),
    )


def _shares(given: Cell, known: list[tuple[Cell, float]]) -> dict[Cell, float]:
    vehicle_type, fuel, road_type = given
    # 2006 has no electric cars and no mopeds on highways: such a row takes the nearest cells that it has.
    attempts = (given, (vehicle_type, None, road_type), (vehicle_type, None, None), (None, None, road_type))
    for wanted in attempts:
        fitting = [(cell, km) for cell, km in known if all(map(_fits, wanted, cell))]
        if fitting:
            break
    kept = (None if vehicle_type == "special" else vehicle_type, fuel, road_type)
    parts: dict[Cell, float] = defaultdict(float)
    for cell, km in fitting:
        parts[tuple(mine or theirs for mine, theirs in zip(kept, cell, strict=True))] += km
    return {cell: km / sum(parts.values()) for cell, km in parts.items()}


def _fits(wanted: str | None, value: str | None) -> bool:
    return wanted in (None, value) or (wanted == "special" and str(value).startswith("special_"))
