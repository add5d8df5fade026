"""A result before it is published: its tables, and all that it says about them."""

from dataclasses import dataclass, field
from typing import Any

import polars as pl

from uitstoot.schemas.accounts import NOTHING, Account
from uitstoot.schemas.inputs import Source
from uitstoot.schemas.notes import Note, assumption, warning


@dataclass
class Result:
    tables: dict[str, pl.DataFrame] = field(default_factory=dict)
    inputs: list[tuple[Source, Account]] = field(default_factory=list)
    notes: list[Note] = field(default_factory=list)
    figures: dict[str, Any] = field(default_factory=dict)

    @property
    def synthetic(self) -> bool:
        """A table of which nothing was taken does not make it so."""
        return any(account.synthetic and account.used_sha256 != NOTHING for _, account in self.inputs)

    def account_of(self, name: str) -> Account:
        """Of the user's input, or else of the report's figures that stand for it."""
        named = [one for one in self.inputs if one[0].name == name]
        return min(named, key=lambda one: one[0].shipped)[1]

    @classmethod
    def after(cls, *drafts: "Result") -> "Result":
        """A new one, with all that these earlier stages have said."""
        return cls(
            {name: table for one in drafts for name, table in one.tables.items()},
            [read for one in drafts for read in one.inputs],
            [note for one in drafts for note in one.notes],
            {name: figure for one in drafts for name, figure in one.figures.items()},
        )

    def assume(self, code: str, text: str) -> None:
        self.notes.append(assumption(code, text))

    def warn(self, code: str, text: str) -> None:
        self.notes.append(warning(code, text))

    def headline(self, label: str, value: float, unit: str, **flags: bool) -> None:
        """A `signed` one shows its plus. One that is `background` tells what the result rests on."""
        shown = {"label": label, "value": value, "unit": unit, **flags}
        self.figures["headlines"] = [*self.figures.get("headlines", []), shown]
