"""Gives a year's traffic the dimensions that it lacks: from the nearest year that has them, and else from 2006."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import polars as pl

from uitstoot.schemas.parameter_set import Parameters
from uitstoot.schemas.vocabulary import ROAD_TYPES, TRAFFIC_TYPES, TYPE_GROUPS, types_in

# The one year that the reports print in full.
STRUCTURE_YEAR = 2006
DIMENSIONS = ("vehicle_type", "fuel", "road_type")
TYPE, FUEL, ROAD = range(3)

Cell = tuple[str | None, ...]
Cells = dict[Cell, float]


@dataclass(frozen=True)
class TrafficConstants:
    lends_from_share: float
    large_row_share: float

    @classmethod
    def of(cls, files: Parameters) -> "TrafficConstants":
        return files.constants("traffic_constants", cls)


@dataclass(frozen=True)
class Lender:
    """Kilometres whose shares can split a row."""

    # `traffic`, `mileage`, or `report` for 2006.
    origin: str
    year: int
    cells: Cells


@dataclass(frozen=True)
class Loan:
    origin: str
    year: int
    dimension: str
    # Of the row that was split.
    vehicle_type: str | None


@dataclass(frozen=True)
class Traffic:
    # `vehicle_type`, `fuel` (null for the two-wheelers of 2006), `road_type` and `km_mln`.
    cells: pl.DataFrame
    loans: frozenset[Loan]
    missing_types: tuple[str, ...]
    missing_roads: tuple[str, ...]
    # No row has a road type, and no other year of the table lent one.
    roads_of_2006: bool
    # Large in 2006, and without a row although their type and road have others.
    missing_cells: tuple[str, ...]

    @property
    def is_partial(self) -> bool:
        return bool(self.missing_types or self.missing_roads or self.missing_cells)

    def years_lent_by(self, origin: str) -> list[int]:
        return sorted({loan.year for loan in self.loans if loan.origin == origin})

    @property
    def fuels_of_cars(self) -> Loan | None:
        """None if the year has its own."""
        found = (loan for loan in self.loans if (loan.dimension, loan.vehicle_type) == ("fuel", "passenger_car"))
        return min(found, key=lambda loan: (loan.origin, loan.year), default=None)


def cells_of(rows: pl.DataFrame) -> Cells:
    """85347NED does not say where light commercial vehicles end and heavy ones begin, so the two are added up."""
    cells = {tuple(cell): km for *cell, km in rows.select(*DIMENSIONS, "km_mln").sort(DIMENSIONS).iter_rows()}
    for _, *rest in [cell for cell in cells if cell[TYPE] == "light_commercial"]:
        if ("heavy_commercial", *rest) in cells:
            cells["commercial", *rest] = cells.pop(("light_commercial", *rest)) + cells.pop(("heavy_commercial", *rest))
    return cells


def complete(
    rows: pl.DataFrame, structure: pl.DataFrame, constants: TrafficConstants, lenders: Sequence[Lender] = ()
) -> Traffic:
    """Splits each row by type, then fuel, then road, by the first lender that can. The kilometres stay the same."""
    report, given = Lender("report", STRUCTURE_YEAR, cells_of(structure)), cells_of(rows)
    cells: Cells = defaultdict(float)
    loans = set()

    def split(cell: Cell, km_mln: float, at: int) -> None:
        if at == len(DIMENSIONS):
            cells[cell] += km_mln
        elif cell[at] is not None and cell[at] not in TYPE_GROUPS:
            split(cell, km_mln, at + 1)
        else:
            lender, shares = _first_lender(cell, at, lenders, report, constants.lends_from_share)
            if any(shares):
                loans.add(Loan(lender.origin, lender.year, DIMENSIONS[at], cell[TYPE]))
            for value, share in shares.items():
                # A group of types may be split into smaller groups first.
                split((*cell[:at], value, *cell[at + 1 :]), km_mln * share, at if at == TYPE else at + 1)

    for cell, km_mln in given.items():
        split(cell, km_mln, TYPE)

    schema = dict.fromkeys(DIMENSIONS, pl.String) | {"km_mln": pl.Float64}
    frame = pl.DataFrame([(*cell, km) for cell, km in cells.items()], schema=schema, orient="row").sort(DIMENSIONS)
    types = frozenset().union(*(types_in(cell[TYPE]) for cell in given))
    lent_roads = any(loan.dimension == "road_type" and loan.origin != report.origin for loan in loans)
    return Traffic(
        frame,
        frozenset(loans),
        tuple(name for name in TRAFFIC_TYPES if name not in types),
        tuple(name for name in ROAD_TYPES if name not in frame["road_type"].to_list()),
        not (lent_roads or any(cell[ROAD] for cell in given)),
        tuple(
            " ".join(filter(None, cell))
            for cell, km in report.cells.items()
            if km > constants.large_row_share * sum(report.cells.values())
            and cell not in cells
            and cell[TYPE] in frame["vehicle_type"]
            and cell[ROAD] in frame["road_type"]
        ),
    )


def _first_lender(
    cell: Cell, at: int, lenders: Sequence[Lender], report: Lender, lends_from_share: float
) -> tuple[Lender, dict[str | None, float]]:
    # 2006 has no vehicles of the type `other`, which go as all traffic.
    of_2006 = _shares(cell, at, report.cells) or _shares((None, *cell[1:]), at, report.cells)
    for lender in lenders:
        if lender.origin == "mileage" and at != FUEL:
            continue
        shares = _shares(cell, at, {its: km for its, km in lender.cells.items() if its[TYPE] and its[at]})
        lent = {None, *shares, *(member for value in shares for member in TYPE_GROUPS.get(str(value), ()))}
        covered = sum(share for value, share in of_2006.items() if value in lent)
        if shares and (lender.origin == "mileage" or covered >= lends_from_share):
            break
    else:
        lender, shares = report, of_2006
    return lender, {value: share for value, share in shares.items() if share}


def _shares(cell: Cell, at: int, lent: Cells) -> dict[str | None, float]:
    """How the lent kilometres that are most like the cell's go by one dimension."""
    vehicle_type, fuel, road_type = cell
    mine = types_in(vehicle_type)
    alike = {
        its: km
        for its, km in lent.items()
        if (types_in(its[TYPE]) < mine if at == TYPE else not mine.isdisjoint(types_in(its[TYPE])))
    }
    # 2006 has no electric cars and no mopeds on highways: such a row takes the nearest cells that it has.
    for wanted in ((fuel, road_type), (None, road_type), (fuel, None), (None, None)):
        parts: dict[str | None, float] = defaultdict(float)
        for its, km in alike.items():
            if all(one in (None, theirs) for one, theirs in zip(wanted, its[FUEL:], strict=True)):
                parts[its[at]] += km
        if any(parts.values()):
            return {value: km / sum(parts.values()) for value, km in parts.items()}
    return {}
