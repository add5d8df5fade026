"""What each of CBS's known tables means. A table is a file in `data/tables`."""

import tomllib
from functools import cache
from importlib.resources import files

from pydantic import BaseModel, ConfigDict

from uitstoot.schemas.spellings import fold

# The place, among the tables of one input, of one that is not declared.
RANK_OF_OTHERS = 2
EMISSION, FACTOR = "emission_mln_kg", "factor_g_km"


class Figure(BaseModel):
    """A column of figures. Its key is its title without the spaces, and then its number."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    # The column of an input that it holds; or `emission_mln_kg` or `factor_g_km`, from which inputs are derived.
    figure: str
    unit: str
    rounded_to: float = 0
    # Words in the title of its group, where other groups have a column of the same title.
    under: tuple[str, ...] = ()
    substance: str | None = None
    road_type: str | None = None

    @property
    def labels(self) -> dict[str, str]:
        return self.model_dump(include={"substance", "road_type"}, exclude_none=True)


class KnownTable(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid")

    # The Dutch edition first.
    ids: list[str]
    title: str
    # By input, its rank among the tables that have the same year. The lowest serves.
    serves: dict[str, int]
    # It gets no new years, so an earlier download is as good as a new one.
    closed: bool = False
    # It has every vehicle, and so goes before the reports' traffic.
    counts_all_traffic: bool = False
    # The English for its names.
    spellings: dict[str, list[str]] = {}
    # By dimension and code, the labels of a row. Every table also has `Perioden`.
    rows: dict[str, dict[str, dict[str, str]]]
    columns: dict[str, Figure]

    @property
    def id(self) -> str:
        return self.ids[0]

    @property
    def holds_emissions(self) -> bool:
        return any(one.figure == EMISSION for one in self.columns.values())

    def spelt(self, name: str) -> set[str]:
        return {fold(one) for one in (name, *self.spellings.get(name, ()))}


@cache
def known_tables() -> tuple[KnownTable, ...]:
    declared = sorted(files("uitstoot.data").joinpath("tables").iterdir(), key=lambda file: file.name)
    return tuple(
        KnownTable(**tomllib.loads(file.read_text("utf-8"))) for file in declared if file.name.endswith(".toml")
    )


def known_table(table_id: str | None) -> KnownTable | None:
    return next((one for one in known_tables() if fold(table_id or "") in map(fold, one.ids)), None)


def rank_of(table_id: str | None, input_name: str) -> int:
    known = known_table(table_id)
    return known.serves.get(input_name, RANK_OF_OTHERS) if known else RANK_OF_OTHERS


@cache
def codes_for(column: str) -> dict[str, str]:
    """CBS gives a code one meaning in all its tables. So these also serve a table that is not known."""
    dimensions = (codes for table in known_tables() for codes in table.rows.values())
    return {code: labels[column] for codes in dimensions for code, labels in codes.items() if [*labels] == [column]}
