"""A pandera field that also says how its column is written in files."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal

import pandera.polars as pa
import polars as pl

from uitstoot.schemas.names import FIRST_YEAR, LAST_YEAR

# `whole` is a number that is never meant to three decimals, so that 1.299 can only be 1299.
Kind = Literal["text", "plate", "number", "whole", "year", "date", "label", "flag"]
YEAR_HEADERS = "jaar|perioden|periode|periods|jaartal"


@dataclass(frozen=True)
class Spelling:
    kind: Kind
    headers: tuple[str, ...]
    optional: bool
    labels: Mapping[str, str] | None
    units: Mapping[str, float] | None
    zero_is_missing: bool
    # Only the proportions of its values count.
    any_unit: bool
    # A date that may be a bare year.
    takes_year: bool = False


def column(
    kind: Kind,
    headers: str = "",
    *,
    optional: bool = False,
    nullable: bool = False,
    labels: Mapping[str, str] | None = None,
    units: Mapping[str, float] | None = None,
    zero_is_missing: bool = False,
    any_unit: bool = False,
    takes_year: bool = False,
    **rules: Any,
) -> Any:
    """`headers` lists other names of the column, best first. An optional column may be absent."""
    names = tuple(filter(None, headers.split("|")))
    spelling = Spelling(kind, names, optional, labels, units, zero_is_missing, any_unit, takes_year)
    return pa.Field(nullable=nullable or optional, metadata={"spelling": spelling}, **rules)


def year(*, optional: bool = False) -> Any:
    return column("year", YEAR_HEADERS, optional=optional, ge=FIRST_YEAR, le=LAST_YEAR)


def among(values: tuple[str, ...]) -> dict[str, Any]:
    """The arguments that make a `pl.Enum` field hold these values."""
    return {"dtype_kwargs": {"categories": list(values)}}


def rule(fault: str, holds: pl.Expr) -> Any:
    """A check on each row of a model. `fault` is the reason that a row gets if it fails."""
    return pa.dataframe_check(name=fault, error=fault)(lambda _model, data: data.lazyframe.select(holds))
