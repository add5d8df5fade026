"""What RDW's users have met."""

import io

import polars as pl
import pytest

from tests.cars import a_car, by_plate, counts_of, give_cars

MILEAGE = "year,fuel,age_from,mean_km\n2011,petrol,0,10000\n"
HEADER = "plate,vehicle_type,empty_mass_kg,first_admission\n"


def test_a_new_car_without_first_admission(project):
    cars = {
        "NEW": a_car(first_admission=None, first_registration_nl="2011-12-02", readings={"2012-01-01": 900}),
        "UNSOLD": a_car(first_admission=None, readings={}),
    }
    stored = give_cars(project, 2011, cars).run("co2", 2011)
    assert [(car["plate"], car["build_year"], car["km"]) for car in by_plate(stored).values()] == [("NEW", 2011, 900)]
    assert counts_of(stored, "vehicles") == (1, 0, 1, 0)


def test_a_plate_that_is_in_one_file_only(project):
    vehicles = HEADER + "BOTH,car,900,20100101\nNOFUEL,car,900,20100101\n"
    project.give(vehicles=vehicles, fuels="plate,fuel\nBOTH,petrol\nNOCAR,petrol\n", mileage=MILEAGE)
    stored = project.run("co2", 2011, max_rejected=0.5)
    assert (counts_of(stored, "vehicles"), counts_of(stored, "fuels")) == ((1, 0, 0, 1), (1, 0, 1, 0))


def test_pages_fetched_during_the_daily_update(project):
    plates = pl.select(plate=pl.int_range(100_000, 170_000).cast(pl.String))
    paged = pl.concat([plates, plates.head(56_183)])
    vehicles = paged.with_columns(vehicle_type=pl.lit("Personenauto"), empty_mass_kg=900, first_admission=20100101)
    stored = project.give(vehicles=vehicles, fuels=paged.with_columns(fuel=pl.lit("Benzine")), mileage=MILEAGE).run(
        "co2", 2011
    )
    assert counts_of(stored, "vehicles") == counts_of(stored, "fuels") == (70_000, 56_183, 0, 0)
    assert stored.table("fleet")["km"].sum() == 70_000 * 10_000


@pytest.mark.parametrize("masses", [(900, 950), (950, 900)])
def test_two_rows_for_one_plate_count_one_car_whatever_their_order(project, masses):
    vehicles = HEADER + f"AA-11-AA,car,{masses[0]},20100101\naa11aa,car,{masses[1]},20100101\n"
    stored = project.give(vehicles=vehicles, fuels="plate,fuel\nAA11AA,petrol\n", mileage=MILEAGE).run(
        "co2", 2011, max_rejected=0.5
    )
    assert stored.table("vehicles").select("plate", "empty_mass_kg").rows() == [("AA11AA", 950)]
    assert counts_of(stored, "vehicles") == (1, 0, 0, 1)


def test_motorcycles_old_plates_and_pseudonyms(project):
    plates = ["AE-12-34", "0012AB", "000001", "1", "a-long-pseudonym", "A-LONG-PSEUDONYM"]
    cars = {plate: a_car(first_admission="1972-01-01") for plate in plates} | {
        "MB01BB": a_car(vehicle_type="Motorfiets")
    }
    stored = give_cars(project, 2011, cars).run("co2", 2011, buckets=2)
    assert set(by_plate(stored)) == {"AE1234", *plates[1:]}
    assert {car["km"] for car in by_plate(stored).values()} == {10_000}


def test_the_whole_register_is_classified(cli, tmp_path):
    kinds = {
        "Personenauto,kampeerwagen,4000": "passenger_car",
        "Bedrijfsauto,gesloten opbouw,3500": "van",
        "Bedrijfsauto,gesloten opbouw,3501": "lorry",
        "Bedrijfsauto,opleggertrekker,19000": "road_tractor",
        "Bedrijfsauto,brandweerwagen,3000": "special_light",
        "Bedrijfsauto,vuilniswagen,26000": "special_heavy",
        "Bedrijfsauto,kolkenzuiger,18000": "special_heavy",
        "Bedrijfsauto,straatveegwagen,3500": "special_light",
        "Bus,bus,18000": "bus",
        "Motorfiets,N.v.t.,": "motorcycle",
        "Bromfiets,N.v.t.,": "moped",
        "Oplegger,gesloten opbouw,39000": "other",
    }
    header = (
        "kenteken,voertuigsoort,inrichting,toegestane_maximum_massa_voertuig,massa_ledig_voertuig,first_admission\n"
    )
    (tmp_path / "v.csv").write_text(header + "".join(f"V{n},{kind},100,20100101\n" for n, kind in enumerate(kinds)))
    rows = pl.read_csv(io.StringIO(cli("check", "vehicles", tmp_path / "v.csv", "--csv").out))
    assert rows["vehicle_type"].to_list() == list(kinds.values())
