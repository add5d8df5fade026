import re
import shutil

import pytest

from tests.cars import a_car, a_fuel, by_plate, give_cars

READINGS = {"2011-04-11": 1000, "2011-07-20": 200_000, "2011-10-28": 3000, "2012-02-05": 4000}


def squeezed(called):
    assert called.status == 0, called.err
    return re.sub(r" +", " ", called.out)


def test_a_car_is_explained_when_its_extract_is_gone(cli, project):
    cars = {
        "AB12CD": a_car(a_fuel("Diesel"), first_admission="2011-01-01", readings=READINGS),
        "NOFUEL": a_car(None),
    }
    give_cars(project, 2011, cars).run("co2", 2011, max_rejected=0.5)
    for folder in (project.data, project.outputs / ".store"):
        shutil.rmtree(folder)
    told = squeezed(cli("explain", 2011, "--plate", "ab-12-cd", "--outputs", project.outputs))
    for expected in (
        "2011-07-20 200,000 DROPPED: spike",
        "112.80 g/km (-24.2 + 0.137 × 1000 kg) imputed",
        "155.03 g/km 63.1 + 0.815 × 112.80 published",
        "565.9 kg 3,650.0 km × 155.03 g/km",
    ):
        assert expected in told
    assert "the car has no fuel row" in cli("explain", 2011, "--plate", "NOFUEL", "--outputs", project.outputs).out
    assert cli("explain", 2011, "--plate", "ZZ99ZZ", "--outputs", project.outputs).status == 1


def test_the_steps_of_a_cars_kilometres_add_up(cli, project):
    readings = {"2009-03-01": 60_000, "2010-03-01": 72_000, "2011-03-01": 81_000}
    give_cars(project, 2011, {"A": a_car(first_admission="1994-03-01", readings=readings), "B": a_car()})
    car = by_plate(project.run("co2", 2011))["A"]
    told = squeezed(cli("explain", 2011, "--plate", "A", "--outputs", project.outputs))

    def numbers(pattern):
        return [float(found.replace(",", "")) for found in re.search(pattern, told).groups()]

    (measured_km,) = numbers(r"2011-03-01 81,000 kept: sound 59 \S+ (\S+) measured")
    km_day, chance = numbers(r"306 days × (\S+) km/day × (\S+)%")
    assert 80 < chance < 100
    assert measured_km + 306 * km_day * chance / 100 == pytest.approx(car["km"], rel=0.001)
    levels = re.findall(r"\d{4}-03-01 [\d,]+ [\d,]+ (\S+) (\d+)%", told)
    assert [sum(float(level) * int(share) / 100 for level, share in levels)] == pytest.approx(
        numbers(r"level (\S+) the weighted mean"), rel=0.02
    )


def test_a_total_shows_the_values_really_used(cli, project):
    project.give(traffic="year,km_mln\n2020,1000").change_parameter("leakage_constants", "oil_mg_km,10", "oil_mg_km,20")
    project.run("leakage", 2020, edition="2008")
    shutil.rmtree(project.parameters)
    asked = ("explain", 2020, "--source", "leakage", "--outputs", project.outputs)
    told = squeezed(cli(*asked, "--substance", "zinc", "--compartment", "sewer"))
    assert "urban → sewer 20,000 0.8 1 0.000825 13.2 published" in told
    assert "\nsewer 13.2\n" in told
    assert "Choose from anthracene" in cli(*asked, "--substance", "gold").err


@pytest.mark.parametrize(
    ("source", "substance"), [("co2", "co2"), ("spills", "pah_vrom_10"), ("leakage", "pah_borneff_6")]
)
def test_the_calculation_adds_up_to_what_was_published(cli, demo, source, substance):
    lines = cli(
        "explain", 2006, "--source", source, "--substance", substance, "--outputs", demo.outputs
    ).out.splitlines()
    header = next(at for at, line in enumerate(lines) if "= kg" in line)
    rows = lines[header + 1 : next(at for at in range(header, len(lines)) if lines[at][:1] in ("", " "))]
    products = [float(row[lines[header].index("= kg") :].split()[0].replace(",", "")) for row in rows]
    published = lines[lines.index("Assumed") - 2].split()[-1].replace(",", "")
    assert sum(products) == pytest.approx(float(published), rel=1e-5)


@pytest.mark.parametrize("raised", [False, True])
def test_a_total_is_called_raised_only_if_it_was(cli, project, raised):
    give_cars(project, 2011, {"A": a_car()}).give(
        mileage="year,fuel,age_from,mean_km,total_km_mln\n2011,petrol,0,9000,1"
    )
    project.run("co2", 2011, raise_to_totals=raised)
    assert ("Dutch cars, raised" in squeezed(cli("explain", 2011, "--source", "co2"))) == raised
