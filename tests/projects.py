"""A user's folder, in which a test runs a flow's own steps without a Prefect server."""

import inspect
import re
from pathlib import Path

import polars as pl

from uitstoot.schemas.parameters import SHIPPED
from uitstoot.schemas.settings import Settings
from uitstoot.tasks.results.stored import Stored, result_folder
from uitstoot.tasks.review.delivery import Delivery

NOTES_PAGE = (Path(__file__).parents[1] / "docs" / "notes.md").read_text(encoding="utf-8")
DOCUMENTED_CODES = {"uncoded", *re.findall(r"`(\w+)`", " ".join(re.findall(r"(?m)^\| ([^|]*)", NOTES_PAGE)))}


class Project:
    """A user's folder, with `data`, `outputs` and `parameters`."""

    def __init__(self, folder: Path):
        self.folder = folder
        self.data, self.outputs, self.parameters = (folder / name for name in ("data", "outputs", "parameters"))
        for made in (self.data, self.parameters):
            made.mkdir(parents=True, exist_ok=True)

    def give(self, **inputs):
        """Each input as CSV text, a frame, or a list of rows."""
        for name, rows in inputs.items():
            text = rows if isinstance(rows, str) else pl.DataFrame(rows, infer_schema_length=None).write_csv()
            (self.data / f"{name}.csv").write_text(text.lstrip("\n"), encoding="utf-8")
        return self

    def change_parameter(self, name, old, new):
        text = (SHIPPED / "parameters" / f"{name}.csv").read_text(encoding="utf-8")
        assert old in text
        (self.parameters / f"{name}.csv").write_text(text.replace(old, new), encoding="utf-8")
        return self

    def add_parameters(self, name, *rows):
        return self.change_parameter(
            name, ",source\n", ",source\n" + "".join(f"{row},,estimated,a test\n" for row in rows)
        )

    def settings(self, **settings):
        """A test's few rows are not the country's."""
        own = {"data": self.data, "outputs": self.outputs, "parameters": self.parameters, "national": False}
        return Settings(**own | settings)

    def run(self, flow, year, **settings):
        from uitstoot.flows.runtime.yearly_flow import publish_year

        chosen = self.settings(**{"force": True} | settings).in_scenario()
        made = publish_year(flow, year, chosen).manifest
        assert {note.code for note in made.notes + made.remarks} <= DOCUMENTED_CODES, "Add it to docs/notes.md."
        return Stored(result_folder(chosen.outputs, year, flow), made)

    def series(self, years=None, **settings):
        """Returns the manifest and the table."""
        from uitstoot.flows.single import series

        state = inspect.unwrap(series.fn)(years, **dict(self.settings(**settings)))
        return state.data, pl.read_parquet(self.outputs / "series" / "series.parquet")

    @property
    def delivery(self):
        return Delivery(self.settings())

    @property
    def options(self):
        return "--data", self.data, "--outputs", self.outputs, "--parameters", self.parameters
