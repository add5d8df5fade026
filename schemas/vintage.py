"""What a table of totals says of its years: which are provisional, and from which of CBS's tables each came."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from itertools import pairwise

# Stands for the rows that are of none of CBS's known tables.
OWN_TABLE = "your own table"


@dataclass(frozen=True)
class Overlap:
    """A year that the tables on both sides of a break have, with what each gives for the same vehicles."""

    year: int
    before: float
    after: float

    def __str__(self) -> str:
        return f"{self.after / self.before - 1:+z.1%} in {self.year}"


@dataclass(frozen=True)
class Break:
    # The first year of the later tables.
    year: int
    before: tuple[str, ...]
    after: tuple[str, ...]
    overlap: Overlap | None


@dataclass(frozen=True)
class Vintage:
    # All years of the table, until a run narrows them to those that it uses.
    years: frozenset[int] = frozenset()
    provisional: frozenset[int] = frozenset()
    # By year, the one that serves first and those that add to it. Empty if none is CBS's.
    tables: Mapping[int, tuple[str, ...]] = field(default_factory=dict)
    # The years of which `fetch` wrote every row, from a table that does not count all traffic.
    incomplete_downloads: frozenset[int] = frozenset()
    # By the year of the break.
    overlaps: Mapping[int, Overlap] = field(default_factory=dict)
    # The years in which rows of the user's own gave way to one of CBS's tables.
    own_passed_over: frozenset[int] = frozenset()
    # The years that only lend a run their shares.
    lending: frozenset[int] = frozenset()

    def of_years(self, years: Iterable[int], lending: Iterable[int] = ()) -> "Vintage":
        return replace(self, years=frozenset(years), lending=frozenset(lending))

    @property
    def provisional_in_use(self) -> list[int]:
        return sorted((self.years | self.lending) & self.provisional)

    @property
    def tables_in_use(self) -> list[str]:
        return list(dict.fromkeys(table for year in sorted(self.years) for table in self.tables.get(year, ())))

    @property
    def breaks(self) -> list[Break]:
        steps = pairwise(sorted(self.tables.items()))
        return [Break(year, old, new, self.overlaps.get(year)) for (_, old), (year, new) in steps if old != new]
