import polars as pl
import pytest

from uitstoot.schemas.errors import InputError, NoInputError
from uitstoot.tasks.demo.fleet import make_fleet
from uitstoot.tasks.demo.inputs import CARS_IN_USE_SHARE, SCENARIO, holds_real_results, write_inputs
from uitstoot.tasks.results.stored import results_of


def test_what_is_synthetic_says_so_in_every_table(demo):
    for flow, stored in results_of(demo.outputs, 2006).items():
        assert stored.manifest.synthetic == (flow not in ("leakage", "spills"))
        for file in set(stored.folder.glob("*.parquet")) - {stored.folder / "rejected.parquet"}:
            assert set(pl.read_parquet(file)["synthetic"]) == {stored.manifest.synthetic}


def test_the_fleet_is_raised_to_the_national_kilometres(project):
    write_inputs(project.data, 500)
    # Deltares and TNO (2016), table B1.5: cars drove 98,416 mln km in the Netherlands.
    summary = project.run("co2", 2006, demo=True, raise_to_totals=True).table("summary")
    assert summary.filter(territory="all_in_nl")["km"].sum() == pytest.approx(98_416e6, rel=0.002)


def test_the_fleet_is_seeded(demo, tmp_path):
    write_inputs(tmp_path, 2_000)
    assert (tmp_path / "odometer.csv").read_bytes() == (demo.data / "odometer.csv").read_bytes()


def test_about_as_many_cars_are_in_use_as_asked():
    truth = make_fleet(range(round(5_000 / CARS_IN_USE_SHARE)), SCENARIO, range(2011, 2012)).truth
    assert truth.filter("in_use", vehicle_type="passenger_car").height == pytest.approx(5_000, rel=0.05)


def test_the_demo_replaces_no_real_input_or_result(demo, project):
    project.give(vehicles="plate\nAA11AA\n").run("spills", 2006)
    with pytest.raises(InputError, match="is not the demo's own"):
        write_inputs(project.data, 100)
    assert (holds_real_results(project.outputs), holds_real_results(demo.outputs)) == (True, False)


def test_a_real_run_never_rests_on_the_demos_co2(demo, project):
    project.run("co2", 2011, data=demo.data, demo=True)
    with pytest.raises(NoInputError):
        project.run("uncertainty", 2011)
