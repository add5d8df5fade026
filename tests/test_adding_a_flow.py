"""Follows "Adding a flow" of docs/architecture.md, in a copy of the source."""

import re
import shutil
import subprocess
import sys
from pathlib import Path

import polars as pl
import pytest

CHECKOUT = Path(__file__).parents[1]
ROWS = {
    "tyres_constants": "name,value,unit,basis,source\ndust_kg_tyre,100,kg,estimated,a test\n",
    "national_ranges": "tyres,0,1e9,kg,estimated,a test\n",
    "uncertainty_terms": "tyres,,wear,amount,50,,%,estimated,a test\n",
}
USE = """
import inspect, sys
sys.meta_path[:] = [finder for finder in sys.meta_path if "editable" not in repr(finder).lower()]
from uitstoot.flows.cli.main import main
from uitstoot.flows.single import BY_NAME, series

for flow, year in (("tyres", 2020), ("tyres", 2022), ("uncertainty", 2022)):
    inspect.unwrap(BY_NAME[flow].fn)(year)
inspect.unwrap(series.fn)()
for command in ("status 2021 2022 --only tyres", "diff 2020 2022", "explain 2022 --source tyres", "report"):
    assert main(command.split()) == 0, command
"""


def test_the_flow_in_the_docs_runs_and_joins_the_series_and_every_command(tmp_path):
    package = tmp_path / "uitstoot"
    for name in ("flows", "tasks", "schemas", "data"):
        shutil.copytree(CHECKOUT / name, package / name, ignore=shutil.ignore_patterns("inputs"))
    section = (CHECKOUT / "docs/architecture.md").read_text("utf-8").split("## Adding a flow")[1]
    record, model, spec, stages, flow = re.findall(r"(?s)```python\n(.*?)```", section)
    (package / "tasks/stages/tyres.py").write_text(stages)
    (package / "flows/tyres.py").write_text(flow)
    for name, text, before in (
        ("schemas/names.py", record, '"spatial": Flow'),
        ("schemas/activity.py", model, "class Locators"),
        ("tasks/ingest/catalogue.py", f"{spec},", 'TableSpec("fuels"'),
    ):
        (package / name).write_text((package / name).read_text("utf-8").replace(before, text + before), "utf-8")
    for name, rows in ROWS.items():
        with (package / f"data/parameters/{name}.csv").open("a") as file:
            file.write(rows)
    (tmp_path / "data/inputs").mkdir(parents=True)
    (tmp_path / "data/inputs/tyre_sales.csv").write_text("jaar,banden\n2020,10\n2021,15\n2022,30\n")

    ended = subprocess.run([sys.executable, "-c", USE], cwd=tmp_path, capture_output=True, text=True, timeout=240)

    assert ended.returncode == 0, ended.stderr
    assert re.search(r"2021 +tyres +not run\n2022 +tyres +up to date +tyre dust 3,000 kg", ended.stdout)
    series = pl.read_parquet(tmp_path / "outputs/series/series.parquet")
    assert series.filter(source="tyres", year=2021)["emission_kg"].item() == pytest.approx(2000)
    assert "Dust from tyres" in (tmp_path / "outputs/report.html").read_text("utf-8")
