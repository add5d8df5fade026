"""The methods as a notebook uses them."""

import re
import subprocess
import sys
from datetime import date
from pathlib import Path

import polars as pl
import pytest
from polars.testing import assert_frame_equal

from uitstoot.tasks import api
from uitstoot.tasks.results.stored import current

CAR = {
    "vehicles": pl.DataFrame(
        {"plate": "AA11AA", "vehicle_type": "Personenauto", "empty_mass_kg": 1300, "first_admission": date(2011, 1, 1)}
    ),
    "fuels": pl.DataFrame({"plate": "AA11AA", "fuel": "Diesel", "co2_nedc_g_km": 100}),
    "odometer": pl.DataFrame({"plate": "AA11AA", "date": [date(2011, 1, 1), date(2012, 1, 1)], "reading": [0, 10_000]}),
}


def test_frames_give_the_published_correction_and_leave_no_file(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    result = api.co2(2011, **CAR)
    assert result.tables["vehicles"]["co2_kg"].item() == pytest.approx(10 * (63.1 + 0.815 * 100))
    assert any("shares of 2011" in text for text in result.assumptions)
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize("flow", ["co2", "leakage", "spills", "factors"])
def test_it_gives_what_the_flow_publishes(demo, flow):
    stored, result = current(demo.outputs, 2006, flow), getattr(api, flow)(2006, data=demo.data)
    assert {f"{name}.parquet" for name in result.tables} == {name for name in stored.manifest.outputs if "parq" in name}
    for name, table in result.tables.items():
        assert_frame_equal(table, stored.table(name), check_exact=True)
    assert (result.assumptions, result.figures) == (stored.manifest.assumptions, stored.manifest.figures)


def test_what_read_gives_serves_as_input_and_stays_synthetic(demo):
    frames = {name: api.read(name, demo.data / f"{name}.csv") for name in CAR}
    summary = api.co2(2006, **frames).tables["summary"]
    assert_frame_equal(summary, current(demo.outputs, 2006, "co2").table("summary"))
    assert summary["synthetic"].all()


def test_rejected_rows_are_told_of(tmp_path):
    spills = pl.DataFrame({"year": 2020, "spilled_kg": [*range(1000, 1030), -1]})
    result = api.spills(2020, spills=spills.lazy())
    assert (result.tables["rejected"]["row"].to_list(), len(result.warnings)) == ([31], 1)
    spills.write_csv(tmp_path / "own.csv")
    with pytest.warns(UserWarning, match="rejected 1 × spilled_kg is below 0"):
        assert api.read("spills", str(tmp_path / "own.csv")).height == 30


def test_an_input_that_had_no_say_is_named():
    result = api.leakage(2006, edition=2008, vehicles=CAR["vehicles"])
    assert result.warnings == ["vehicles was given, and not used."]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: api.leakage(2020, traffic=pl.DataFrame({"year": 2020, "km_mln": -5})), "km_mln is below 0"),
        (lambda: api.co2(2011, **CAR | {"odometer": CAR["odometer"].with_columns(reading=-1)}), "reading is below 0"),
        (lambda: api.leakage(2006, trafic=pl.DataFrame()), "leakage takes no trafic"),
        (lambda: api.leakage(2006, edition=2012), "edition: Input should be"),
        (lambda: api.spills(2020), "spills 2020 cannot be computed: it lacks spills"),
        (lambda: api.spills("2006"), "is no year"),
        (lambda: api.spills(2020, spills={"year": [2020]}), "must be a polars frame or a path"),
        (lambda: api.spills(2020, spills="absent.csv"), "no such file"),
        (lambda: api.read("cars", "cars.csv"), "no input 'cars'"),
    ],
)
def test_bad_input_is_refused(call, message):
    with pytest.raises(api.InputError, match=message):
        call()


def test_the_manuals_examples_print_what_it_shows_without_prefect(tmp_path):
    page = (Path(__file__).parents[2] / "docs" / "library.md").read_text(encoding="utf-8")
    examples = re.findall(r"```python\n([^`]*)```\n\n```text\n([^`]*)```", page)
    script = "".join(code for code, _ in examples) + "import sys\nassert 'prefect' not in sys.modules"
    ended = subprocess.run([sys.executable, "-c", script], cwd=tmp_path, capture_output=True, text=True, check=True)
    assert len(examples) >= 2
    assert ended.stdout == "".join(shown for _, shown in examples)
