"""Fleets too small to learn from, on the shipped parameters."""

from datetime import date

import pytest

from tests.cars import a_car, by_plate, give_cars
from uitstoot.schemas.errors import InputError
from uitstoot.tasks.review.changes import Snapshot, compare


def yearly(first, last):
    return {f"{year}-05-01": 150_000 + 9000 * (year - first) for year in range(first, last + 1)}


SCRAPPED = {
    "STOPS": a_car(first_admission="2001-05-01", readings=yearly(2015, 2019)),
    "DRIVES": a_car(first_admission="2001-05-01", readings=yearly(2015, 2025)),
}


def test_the_years_after_a_lifetime_tell_more_than_its_mean(project):
    readings = {"2022-01-01": 320_000, "2023-01-01": 326_000, "2024-01-01": 332_000}
    stored = give_cars(project, 2021, {"A": a_car(first_admission="2002-01-01", readings=readings)}).run("co2", 2021)
    assert 6000 < by_plate(stored)["A"]["km"] < 7200
    assert stored.manifest.figures["co2_share_on"]["filled_km"] == 1


def test_a_scrapped_car_drives_no_more_and_leaves_the_fleet(project):
    before, after = (give_cars(project, year, SCRAPPED).run("co2", year) for year in (2018, 2022))
    assert {plate: car["km"] for plate, car in by_plate(after).items()} == pytest.approx(
        {"STOPS": 0, "DRIVES": 9000}, rel=0.005
    )
    split = compare(Snapshot.of(before), Snapshot.of(after)).split
    assert split["fleet"] == pytest.approx(sum(split.values()), rel=0.02)


def test_a_later_date_of_the_extract_makes_silence_count(project):
    give_cars(project, 2020, {"STOPS": SCRAPPED["STOPS"], "DRIVES": a_car(readings=yearly(2015, 2019))})
    unknown, late = (project.run("co2", 2020, readings_until=day) for day in (None, date(2023, 1, 1)))
    assert "The readings end on 2019-05-01" in unknown.manifest.warnings[0]
    assert "long before --readings-until" in late.manifest.warnings[0]
    kms = [stored.manifest.figures["kilometres"]["km"] for stored in (unknown, late)]
    # Both were due on 1 May 2020, so each drove at most a third of the year.
    assert (kms[0] > 14_000, 0 < kms[1] < 6000) == (True, True)


def test_an_export_counts_for_what_it_is_expected_to_have_driven(project):
    read = {"first_admission": "2013-01-10", "readings": {"2019-01-10": 80_000, "2021-01-10": 110_000}}
    cars = {"STAYS": a_car(**read), "GOES": a_car(**read, exported="Ja")}
    found = by_plate(give_cars(project, 2021, cars).run("co2", 2021))
    # It leaves at any time before its next inspection, a year on.
    assert found["GOES"]["km"] == pytest.approx(found["STAYS"]["km"] / 2, rel=0.1)


def test_one_hard_driver_is_not_its_class(project):
    cars = {f"CAR{n:03}": a_car(first_admission="2020-06-01", readings={}) for n in range(99)}
    cars["HARD"] = a_car(first_admission="2020-06-01", readings={"2022-01-01": 95_000})
    give_cars(project, 2021, cars).give(mileage="year,fuel,age_from,age_to,mean_km\n2021,petrol,1,1,17000")
    assert project.run("co2", 2021).table("vehicles")["km"].sum() == pytest.approx(1_700_000)
    (project.data / "mileage.csv").unlink()
    assert by_plate(project.run("co2", 2021))["CAR000"]["km"] < 0.6 * 60_000


def test_the_yearly_means_put_a_dip_in_its_own_year(project):
    readings = {"2019-07-02": 100_000, "2020-07-02": 100_000 + 6000 + 4500, "2021-07-02": 110_500 + 4500 + 5500}
    means = "year,fuel,age_from,mean_km\n2019,petrol,0,12000\n2020,petrol,0,9000\n2021,petrol,0,11000"
    stored = give_cars(project, 2020, {"A": a_car(readings=readings)}).give(mileage=means).run("co2", 2020)
    assert by_plate(stored)["A"]["km"] == pytest.approx(9000, rel=0.01)


def test_a_rising_series_at_plausible_rates_keeps_every_reading(project):
    readings = {"2015-07-01": 1500, "2016-07-01": 17_500, "2017-07-01": 25_500}
    stored = give_cars(project, 2016, {"A": a_car(first_admission="2011-03-01", readings=readings)}).run("co2", 2016)
    assert stored.table("readings")["kept"].to_list() == [True] * 3
    assert by_plate(stored)["A"]["km"] == pytest.approx((16_000 + 8000) / 2, rel=0.02)


def test_outdated_readings_fail_and_name_their_last_date(project):
    give_cars(project, 2024, {"A": a_car(readings={"2011-02-01": 12_000, "2013-04-09": 40_000})})
    with pytest.raises(InputError, match="the readings end on 2013-04-09, too long before 2024"):
        project.run("co2", 2024)


def cars_of(name, build_years, each, read_from=None):
    def readings(built):
        years = range(max(read_from, built + 1), 2025) if read_from else ()
        return {f"{year}-{built % 12 + 1:02}-01": 12_000 * (year - built) for year in years}

    return {
        f"{name}{built}-{n}": a_car(first_admission=f"{built}-{built % 12 + 1:02}-01", readings=readings(built))
        for built in build_years
        for n in range(each)
    }


def test_many_young_cars_without_readings_give_a_warning(project):
    cars = cars_of("READ", range(2014, 2020), 80, 2014) | cars_of("UNREAD", range(2009, 2013), 60)
    stored = give_cars(project, 2022, cars).run("co2", 2022)
    assert "33% of the cars under 15 years old count as stopped" in " ".join(stored.manifest.warnings)


def test_old_cars_that_were_never_read_are_gone_also_where_young_ones_are_few(project):
    cars = cars_of("READ", range(2009, 2020), 40, 2012) | cars_of("GONE", range(1990, 1996), 20)
    stored = give_cars(project, 2022, cars).run("co2", 2022)
    assert stored.manifest.figures["kilometres"]["km"] == pytest.approx(11 * 40 * 12_000, rel=0.005)


def test_a_level_from_short_intervals_only_serves_among_learnt_peers(project):
    readings = {"2015-03-01": 30, "2015-04-10": 1330, "2015-05-20": 2630}
    cars = cars_of("READ", range(2012, 2019), 32, 2012)
    cars["SHORT"] = a_car(first_admission="2015-02-28", readings=readings, deregistered="2016-01-01")
    assert by_plate(give_cars(project, 2015, cars).run("co2", 2015))["SHORT"]["km"] == pytest.approx(9975, rel=0.03)


def test_the_back_test_never_hides_all_readings(project):
    cars = cars_of("READ", range(2008, 2014), 40, 2023)
    assert give_cars(project, 2025, cars).run("co2", 2025).manifest.figures["kilometres"]["backtest"] is None


def test_a_car_of_two_days_cannot_make_up_for_its_class(project):
    cars = {f"CAR{n}": a_car(first_admission="2021-01-01") for n in range(3)}
    give_cars(project, 2021, cars | {"LATE": a_car(first_admission="2021-12-30", readings={})})
    stored = project.give(mileage="year,fuel,age_from,mean_km\n2021,petrol,0,12000").run("co2", 2021)
    assert 0 < by_plate(stored)["LATE"]["km"] < 2 * 600


def test_a_small_fleets_silent_car_may_drive_on_so_the_margin_has_it_and_the_run_warns(project):
    """Both cars drive 10,000 km a year, and the fleet's own records lose sight of one."""
    readings = {f"{year}-01-01": 10_000 * (year - 2010) for year in range(2019, 2025)}
    cars = {"A": a_car(readings=readings), "B": a_car(readings=dict(list(readings.items())[:4]))}
    made = give_cars(project, 2023, cars).run("co2", 2023).manifest
    assert made.figures["kilometres"]["km"] < 12_000 < 18_000 < made.figures["kilometres"]["high_km"]
    assert [note.code for note in made.warnings_of_run] == ["silent_cars_may_drive"]
