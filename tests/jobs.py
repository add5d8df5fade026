"""Runs a flow's steps without Prefect, on inputs that a test writes."""

from pathlib import Path

import polars as pl

from uitstoot.schemas.settings import Settings
from uitstoot.tasks import running
from uitstoot.tasks.job import on_threads
from uitstoot.tasks.jobs import JOBS
from uitstoot.tasks.parameters import SHIPPED
from uitstoot.tasks.publish import publishing
from uitstoot.tasks.publish.plan import make_plan
from uitstoot.tasks.publish.swapping import new_folder, turn_at


def run_job(flow, year, settings):
    with turn_at(settings.outputs, year, flow):
        plan = make_plan(JOBS[flow], year, settings)
        plan.standing_result()  # It refuses to replace what it must not.
        parameters, folder = running.read_parameters(plan), new_folder(settings.outputs, year, flow)
        inputs = [running.read_input(plan, name, parameters) for name in running.tables_in(plan)]
        result = running.compute(plan, parameters, inputs, folder, on_threads)
        return publishing.publish(plan, publishing.validated(plan, result), parameters, folder, None)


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
        return Settings(**{"data": self.data, "outputs": self.outputs, "parameters": self.parameters} | settings)

    def run(self, flow, year, **settings):
        return run_job(flow, year, self.settings(**settings))

    @property
    def options(self):
        return "--data", self.data, "--outputs", self.outputs, "--parameters", self.parameters
