"""The validated parameter files of a run, and the checks that a method makes when it takes from them."""

from collections.abc import Iterable
from dataclasses import dataclass, fields
from typing import TYPE_CHECKING, TypeVar

import polars as pl

from uitstoot.schemas.errors import InputError
from uitstoot.schemas.inputs import Table

if TYPE_CHECKING:
    from _typeshed import DataclassInstance

Constants = TypeVar("Constants", bound="DataclassInstance")


@dataclass(frozen=True)
class Parameters:
    tables: dict[str, Table]

    def __getitem__(self, name: str) -> pl.DataFrame:
        return self.tables[name].rows.drop("part", "row")

    def error(self, name: str, problem: str) -> InputError:
        return InputError(f"{self.tables[name].source.path}: {problem}.\nMend the parameter file.")

    def constants(self, name: str, into: type[Constants]) -> Constants:
        """A file of names and values, as the dataclass whose fields they are."""
        return into(**self.checked_values(name, [field.name for field in fields(into)]))

    def checked_values(self, name: str, wanted: list[str]) -> dict[str, float]:
        values = dict(self[name].select("name", "value").iter_rows())
        if odd := sorted(values.keys() - set(wanted)):
            raise self.error(name, f"its rows must be among {', '.join(wanted)}; see {', '.join(odd)}")
        for key, value in values.items():
            if key.endswith("_share") and value > 1:
                raise self.error(name, f"{key} is a share, from 0 to 1, and not {value:g}")
        return values

    def require(self, name: str, rows: pl.DataFrame, column: str, values: Iterable[object]) -> pl.DataFrame:
        """A lookup that finds no parameter is an error, never a null that a sum swallows."""
        if lacking := [str(value) for value in values if value not in rows[column].to_list()]:
            raise self.error(name, f"it has no row for {column} {', '.join(lacking)}")
        return rows

    def require_whole(self, name: str, column: str, *by: str) -> None:
        """The shares in a column must add up to one."""
        sums = self[name].group_by(by or pl.lit("all rows")).agg(pl.sum(column))
        for *group, total in sums.filter((pl.col(column) - 1).abs() > 1e-9).iter_rows():
            named = " ".join(str(part) for part in group if part)
            raise self.error(name, f"{column} adds up to {total:g} for {named}, and not to 1")
