import io

import polars as pl
import pytest

from tests.cars import a_car, a_fuel, give_cars, total
from uitstoot.tasks.review.changes import Snapshot, compare


def test_diff_gives_the_change_and_its_causes(cli, project):
    project.give(traffic="year,km_mln\n2020,1000").run("leakage", 2020)
    assert "no earlier result" in cli("diff", 2020, "--outputs", project.outputs).err
    project.give(traffic="year,km_mln\n2020,1500").change_parameter("leakage_constants", "oil_mg_km,10", "oil_mg_km,20")
    project.run("leakage", 2020, porous_asphalt="as-printed")
    told = cli("diff", 2020, "--outputs", project.outputs).out
    for cause in (
        "setting porous_asphalt: as-applied → as-printed",
        "input traffic: ",
        "oil_mg_km: value 10.0 → 20.0",
    ):
        assert cause in told
    table = pl.read_csv(io.StringIO(cli("diff", 2020, "--csv", "--outputs", project.outputs).out))
    sewer = table.filter(substance="engine_oil", compartment="sewer").select(
        "old_kg", "new_kg", "change_kg", "change_percent"
    )
    assert sewer.row(0) == pytest.approx((8000, 24_000, 16_000, 200))


def test_diff_compares_two_years(cli, project):
    for year in (2005, 2006):
        project.run("spills", year)
    table = pl.read_csv(io.StringIO(cli("diff", 2005, 2006, "--csv", "--outputs", project.outputs).out))
    assert table.filter(substance="mineral_oil")["change_kg"].item() == 59_180 - 66_728


@pytest.mark.parametrize(
    ("cars", "factor"),
    [
        ({"A": a_car(), "B": a_car()}, "fleet"),
        ({"A": a_car(readings={"2011-01-01": 12_000, "2012-01-01": 25_000})}, "kilometres"),
        ({"A": a_car(a_fuel("Benzine", 180))}, "grams per kilometre"),
        ({"A": a_car(a_fuel("Diesel", 99), readings={"2012-01-01": 50_000}), "B": a_car()}, None),
    ],
)
def test_the_parts_of_a_change_in_co2_add_up_to_it(project, cars, factor):
    old = give_cars(project, 2011, {"A": a_car()}).run("co2", 2011)
    before, old_kg = Snapshot.of(old), total(old)
    new = give_cars(project, 2011, cars).run("co2", 2011)
    split = compare(before, Snapshot.of(new)).split
    assert sum(split.values()) == pytest.approx(total(new) - old_kg)
    assert [name for name, kg in split.items() if abs(kg) > 1e-4] == ([factor] if factor else list(split))
