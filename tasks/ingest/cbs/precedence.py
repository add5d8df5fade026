"""Several tables in one input: which serves in which year, and how far they lie apart where one takes over."""

from collections.abc import Mapping, Sequence
from itertools import pairwise

import polars as pl

from uitstoot.schemas.vintage import OWN_TABLE, Overlap
from uitstoot.schemas.vocabulary import TYPE_GROUPS, VEHICLE_TYPES, types_in
from uitstoot.tasks.ingest.cbs.declarations import rank_of


def merged(rows: pl.DataFrame, input_name: str) -> pl.DataFrame:
    """In each year the table of the lowest rank serves. The next adds the vehicle types that it lacks."""
    kinds = rows.select("year", "cbs_table", "vehicle_type").unique()
    serving = []
    for (year,), of_year in kinds.group_by("year"):
        taken: set[str] = set()
        for table in in_order(of_year["cbs_table"], input_name):
            added = [kind for kind in of_year.filter(cbs_table=table)["vehicle_type"] if taken.isdisjoint(_types(kind))]
            serving += [(year, table, kind) for kind in added]
            # A row for the other vehicles leaves nothing to add.
            taken.update(*map(_types, added), VEHICLE_TYPES if "other" in added else ())
    wanted = pl.DataFrame(serving, kinds.schema, orient="row")
    return rows.join(wanted, on=kinds.columns, how="semi", nulls_equal=True, maintain_order="left")


def in_order(tables: Sequence[str] | pl.Series, input_name: str) -> tuple[str, ...]:
    return tuple(sorted(set(tables), key=lambda table: (rank_of(table, input_name), table)))


def _types(label: str | None) -> frozenset[str]:
    """In `official` the label is free text, and every row is of cars."""
    return types_in(label if label in (*VEHICLE_TYPES, *TYPE_GROUPS) else None)


def overlaps(
    rows: pl.DataFrame, tables: Mapping[int, tuple[str, ...]], input_name: str, amount: str
) -> dict[int, Overlap]:
    """For each break at which another table comes to lead, if both sides have the year before it or its own."""
    found = {}
    for (last, old), (first, new) in pairwise(sorted(tables.items())):
        if old[0] == new[0]:
            continue
        for year in (last, first):
            sides = [rows.filter(pl.col("cbs_table").is_in(side), year=year) for side in (old, new)]
            if all(side[0] in its["cbs_table"] for side, its in zip((old, new), sides, strict=True)):
                before, after = _of_same_types([merged(side, input_name) for side in sides], amount)
                if before and after:
                    found[first] = Overlap(year, before, after)
                    break
    return found


def _of_same_types(sides: list[pl.DataFrame], amount: str) -> tuple[float, float]:
    """Zeros if the two cannot be brought to the same vehicles."""
    shared = frozenset.intersection(*(frozenset().union(*map(_types, rows["vehicle_type"])) for rows in sides))
    sums, covered = [], []
    for rows in sides:
        within = [(_types(kind), km) for kind, km in rows.select("vehicle_type", amount).rows()]
        within = [(types, km) for types, km in within if types - {"other"} <= shared]
        sums.append(float(sum(km for _, km in within)))
        covered.append(frozenset().union(*(types for types, _ in within)) - {"other"})
    return (sums[0], sums[1]) if covered[0] == covered[1] else (0, 0)


def own_passed_over(rows: pl.DataFrame, serving: pl.DataFrame, measured: Mapping[int, Overlap]) -> frozenset[int]:
    """A year that measures a break has served its turn."""
    unused = rows.filter(cbs_table=OWN_TABLE).join(
        serving, on=["year", "cbs_table", "vehicle_type"], how="anti", nulls_equal=True
    )
    return frozenset(unused["year"]) - {one.year for one in measured.values()}
