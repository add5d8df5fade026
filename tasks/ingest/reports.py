"""The reports' own activity data, which serves for the years that the user's does not cover."""

from functools import cache

from uitstoot.schemas.inputs import Source, Table
from uitstoot.schemas.parameters import SHIPPED
from uitstoot.schemas.settings import ReadOptions
from uitstoot.tasks.ingest.catalogue import SPECS
from uitstoot.tasks.ingest.whole_tables import read_table


@cache
def reports_table(name: str, edition: str = "2016") -> Table:
    """The two leakage editions print different traffic for one year."""
    file = {"traffic": f"traffic_{edition}", "spills": "spilled"}.get(name, name)
    source = Source(name, SHIPPED / "published" / f"{file}.csv", shipped=True)
    return read_table(SPECS[name], source, ReadOptions())


def is_printed(name: str, year: int, edition: str) -> bool:
    return name in ("traffic", "spills") and reports_table(name, edition).covers(year)
