"""The reports' own activity data, which serves for the years that the user's does not cover."""

from functools import cache

import polars as pl

from uitstoot.schemas.settings import ReadOptions
from uitstoot.tasks.ingest.catalogue import SPECS
from uitstoot.tasks.ingest.spec import Source
from uitstoot.tasks.ingest.totals import Table, read_table
from uitstoot.tasks.job import Result, Work
from uitstoot.tasks.parameters import SHIPPED


@cache
def reports_table(name: str, edition: str = "2016") -> Table:
    """The two leakage editions print different traffic for one year."""
    file = {"traffic": f"traffic_{edition}", "spills": "spilled"}.get(name, name)
    source = Source(name, SHIPPED / "published" / f"{file}.csv", shipped=True)
    return read_table(SPECS[name], source, ReadOptions())


def covers(table: Table | None, year: int) -> bool:
    """A year whose rows were all rejected is covered too: it must fail, and not fall back."""
    return table is not None and (year in table.rows["year"] or year in table.rejected_years)


def own_or_reports(work: Work, name: str, result: Result) -> tuple[pl.DataFrame, bool] | None:
    """An input's rows for the year, and whether they are the reports'. Enters their account in the result."""
    own = work.tables.get(name)
    table = own if own and covers(own, work.year) else reports_table(name, work.settings.edition)
    if own and table is not own:
        result.inputs.append((own.source, own.used(own.rows.clear(), [work.year], work.settings.max_rejected)))
    if not covers(table, work.year):
        return None
    rows = table.rows.filter(year=work.year)
    result.inputs.append((table.source, table.used(rows, [work.year], work.settings.max_rejected)))
    if table.source.shipped:
        result.assumptions.append(f"With no {name} given for {work.year}, the report's own figures serve.")
    return (rows, table.source.shipped) if rows.height else None
