"""An input: where it lies, and what was read from it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import polars as pl

from uitstoot.schemas.accounts import Account


@dataclass(frozen=True)
class Source:
    """Where a table lies."""

    name: str
    path: Path
    shipped: bool = False
    # Named by the user, where that decides between it and the report's figures.
    asked: bool = False


@dataclass(frozen=True)
class Table:
    source: Source
    # The accepted rows, with `part` and `row`.
    rows: pl.DataFrame
    account: Account
    # The `year` and `amount` of each rejected row, where they were readable.
    lost: pl.DataFrame
    amount: str | None

    def covers(self, year: int) -> bool:
        """A year whose rows were all rejected is covered too: it must fail, and not fall back."""
        return year in self.rows["year"] or year in self.lost["year"]

    def is_unasked_download(self, year: int) -> bool:
        """Whether the year's rows are there only because `fetch` wrote them."""
        return year in self.account.vintage.cbs_tables and not self.source.asked

    def unused(self) -> Account:
        """The account of a run that has no need of the table."""
        return self._account_of(self.rows.clear())

    def used(self, rows: pl.DataFrame, years: Sequence[int], max_rejected: float) -> Account:
        """The account of a run that uses `rows` of `years`; the rest is out of its scope.

        The limit holds for those years too, or a year could lose all its rows among many good ones.
        """
        rejected = int(self.lost["year"].is_in(list(years)).sum())
        which = f" for {', '.join(map(str, years))}"
        self.account.enforce(max_rejected, (rejected, rejected + rows.height, which))
        account = self._account_of(rows)
        lost = float(self.lost.filter(pl.col("year").is_in(list(years)).fill_null(True))["amount"].abs().sum())
        if not (self.amount and lost):
            return account
        share = lost / (lost + float(rows[self.amount].sum()))
        problem = f"rejected rows hold {share:.1%} of the {self.amount}{which} ({lost:,.0f})"
        if share > max_rejected:
            raise account.refusal(problem, max_rejected)
        return replace(account, notes=[*account.notes, f"In {account.name}, {problem}. That is left out."])

    def _account_of(self, rows: pl.DataFrame) -> Account:
        account = self.account.after(out_of_scope=self.rows.height - rows.height)
        return replace(account, vintage=account.vintage.of_years(rows["year"].drop_nulls().unique()))
