import io
import subprocess
import sys

import polars as pl
import pytest

from tests.cars import a_car, give_cars
from uitstoot.schemas.errors import InputError

TRAFFIC = "year,km_mln\n2012,120000\n"


@pytest.fixture
def status(cli, project):
    def rows(*arguments):
        ended = cli("status", *project.options, "--no-national", "--csv", *arguments)
        assert ended.status == 0, ended.err
        return {(row["year"], row["flow"]): row for row in pl.read_csv(io.StringIO(ended.out)).to_dicts()}

    return rows


def test_each_state_with_its_headline(project, status):
    give_cars(project, 2006, {"A": a_car(first_admission="2000-01-01")}).run("spills", 2006)
    found = status(2006, 2020)
    assert [found[2006, flow]["state"] for flow in ("co2", "leakage", "spills", "factors", "uncertainty")] == [
        *("not_run", "not_run", "up_to_date", "lacks_input", "not_run")
    ]
    assert [found[2006, "spills"][name] for name in ("value", "synthetic", "warnings")] == [59_180, False, 0]
    assert {row["state"] for (year, _), row in found.items() if year == 2020} == {"lacks_input"}
    assert found[2020, "leakage"]["why"] == "it lacks traffic"
    assert "the readings run to 2007-01-01" in found[2020, "co2"]["why"]
    assert {year for year, _ in status()} == {2006}


@pytest.mark.parametrize(
    ("change", "why"),
    [
        (lambda project: project.give(traffic="year,km_mln\n2012,1\n"), "input traffic has changed"),
        (lambda project: (project.data / "traffic.csv").unlink(), "now it lacks traffic"),
        (
            lambda project: project.change_parameter("leakage_constants", "mg_km,10", "mg_km,9"),
            "parameter file leakage_constants has changed",
        ),
        (
            lambda project: (project.folder / "uitstoot.toml").write_text("edition = 2008"),
            "setting edition: 2016 → 2008",
        ),
        (
            lambda project: (project.outputs / "year=2012/leakage/activity.parquet").write_bytes(b""),
            "its files are damaged",
        ),
    ],
)
def test_a_stale_result_says_why_and_takes_along_what_rests_on_it(project, status, change, why):
    for flow in ("leakage", "uncertainty"):
        project.give(traffic=TRAFFIC).run(flow, 2012)
    change(project)
    found = status()
    assert [(found[2012, flow]["state"], found[2012, flow]["why"]) for flow in ("leakage", "uncertainty")] == [
        ("stale", why),
        ("stale", "leakage must run first"),
    ]


def test_a_failure_shows_until_a_run_succeeds(project, status):
    with pytest.raises(InputError):
        project.give(traffic="year,km_mln\n2012,-1\n").run("leakage", 2012)
    assert status()[2012, "leakage"]["why"].startswith("the last run failed: traffic: 1 of 1 rows")
    project.give(traffic=TRAFFIC).run("leakage", 2012)
    assert (status()[2012, "leakage"]["why"], (project.outputs / "failed").exists()) == (None, False)


def test_the_next_command_keeps_the_files_that_were_judged(project, cli, tmp_path):
    (config := tmp_path / "scheduled.toml").write_text("fetch = true")
    out = cli("status", 2006, "--config", config, *project.options).out
    assert out.splitlines()[-1].startswith(f"Next: uitstoot run 2006 --no-fetch --config {config}")


def test_it_marks_what_is_synthetic_or_warns_and_loads_no_prefect(project):
    project.give(spills="year,spilled_kg,synthetic\n2020,5,yes\n").run("spills", 2020, national=True)
    script = "import sys; from uitstoot.flows.cli.main import main; main(); assert 'prefect' not in sys.modules"
    call = [sys.executable, "-c", script, "status", *project.options]
    out = subprocess.run(call, capture_output=True, text=True, check=True).stdout
    assert "2020 spills up to date mineral oil 5.000 kg SYNTHETIC, 1 warning" in " ".join(out.split())
    assert out.endswith(f"Next: uitstoot run 2020 {' '.join(map(str, project.options))}\n")
