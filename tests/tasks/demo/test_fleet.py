"""Each ingredient of the simulator alone, as it shows in the extracts and the truth."""

from datetime import date
from functools import cache

import polars as pl
import pytest
from polars.testing import assert_frame_equal

from uitstoot.tasks.demo.fleet import make_fleet, mileage_table
from uitstoot.tasks.demo.scenario import Scenario, realistic

UNTIL, YEARS, NUMBERS = date(2024, 3, 1), range(2018, 2026), range(10_000)
KM, AGE = pl.col("km"), pl.col("age")


@cache
def fleet(**ingredients):
    return make_fleet(NUMBERS, Scenario(**{"until": UNTIL, "cars_only": True, **ingredients}), YEARS)


def register(made):
    return made.vehicles.select(
        plate="kenteken",
        admitted=pl.col("datum_eerste_toelating").str.to_date("%Y%m%d"),
        registered=pl.col("datum_eerste_tenaamstelling_in_nederland").str.to_date("%Y%m%d"),
    ).join(made.truth.select("plate", "vehicle_type", "fuel").unique(), on="plate")


def readings(made):
    """In order, each with the car's age in days."""
    return (
        made.odometer.select(plate="kenteken", day="datum", km="tellerstand")
        .join(register(made), on="plate")
        .with_columns(age_days=(pl.col("day") - pl.col("admitted")).dt.total_days())
        .sort("plate", "day")
    )


def to_plain(**ingredients):
    """Each car's whole years, with their ratio to the same car's with everything off."""
    ratio = fleet(**ingredients).truth["km"] / fleet().truth["km"]
    return fleet(**ingredients).truth.with_columns(ratio=ratio).filter(AGE >= 1)


def log_ratios(year, **ingredients):
    return to_plain(**ingredients).filter(pl.col("year") - AGE < YEARS.start, year=year)["ratio"].log()


def test_with_everything_off_a_car_keeps_one_rate():
    rates = fleet().truth.filter(AGE >= 1, year=2023).select("plate", km_day=KM / 365)
    read = readings(fleet()).join(rates, on="plate")
    assert (read["km"] - read["km_day"] * read["age_days"]).abs().max() < 1.001
    later = fleet().truth.filter(year=2025).join(rates, on="plate")
    assert (later["km"] - later["km_day"] * 365).abs().max() < 0.001
    assert fleet().truth.select((pl.col("in_use") == (AGE >= 0)).all()).item()


def test_levels_differ_by_fuel_and_by_car():
    petrol, diesel = (fleet().truth.filter(AGE >= 1, year=2023, fuel=fuel)["km"] for fuel in ("petrol", "diesel"))
    assert diesel.mean() == pytest.approx(13_000 * 1.8, rel=0.04)
    assert petrol.mean() == pytest.approx(13_000 * 0.81, rel=0.04)
    assert diesel.log().std() == pytest.approx(0.4, abs=0.03)


@pytest.mark.parametrize(("age", "cbs_km"), [(1, 19_101), (3, 17_499), (12, 12_249), (20, 8_420)])
def test_driving_falls_with_age_as_at_cbs(age, cbs_km):
    assert to_plain(ageing=True).filter(age=age)["ratio"].mean() * 13_000 == pytest.approx(cbs_km, rel=0.015)


def test_owners_change_the_rate_in_steps_and_keep_the_mean():
    first, second = (log_ratios(year, owners=True) for year in (2021, 2022))
    # Two years hold two chances of a sale, of one in four each.
    assert ((first - second).abs() < 1e-9).mean() == pytest.approx(0.75**2, abs=0.02)
    assert first.exp().mean() == pytest.approx(1, abs=0.015)
    assert 0.3 < first.std() < 0.35


def test_wander_moves_every_year_and_keeps_the_mean():
    first, second = (log_ratios(year, wander=True) for year in (2021, 2022))
    assert (first != second).all()
    assert first.exp().mean() == pytest.approx(1, abs=0.01)
    # A year mixes two spells at a random point, which leaves 2/3 + 0.5/3 of the variance.
    assert first.std() == pytest.approx(0.15 * (5 / 6) ** 0.5, abs=0.005)


def test_seasons_move_kilometres_to_the_summer():
    assert (to_plain(seasons=True)["ratio"] - 1).abs().max() < 0.001
    plain = readings(fleet())
    ahead_days = (readings(fleet(seasons=True))["km"] - plain["km"]) / (plain["km"] / plain["age_days"])
    # Inspections fall near the birthday, so take those that came late: they hold extra days of the season.
    extra_days = pl.col("age_days") % 365.25
    late = plain.with_columns(ratio=ahead_days / extra_days).filter(extra_days.is_between(20, 40))
    in_month = pl.col("day").dt.month()
    assert late.filter(in_month == 7)["ratio"].mean() == pytest.approx(0.1, abs=0.015)
    assert late.filter(in_month == 1)["ratio"].mean() == pytest.approx(-0.1, abs=0.015)


def test_2020_dips_from_march_and_recovers_over_three_years():
    ratio = dict(to_plain(dip=True).group_by("year").agg(pl.mean("ratio")).rows())
    assert [ratio[year] for year in (2019, 2020, 2024)] == pytest.approx([1, 0.82, 1])
    assert 0.82 < ratio[2021] < ratio[2022] < ratio[2023] < 1
    plain = readings(fleet())
    behind = plain.filter(plain["km"] - readings(fleet(dip=True))["km"] > 1)
    assert date(2020, 3, 1) < behind["day"].min() < date(2020, 4, 1)


@pytest.mark.parametrize(
    ("vehicle_type", "fuel", "built", "ages"),
    [
        ("passenger_car", "petrol", 2012, [4, 6, 8, 9, 10, 11]),
        ("passenger_car", "petrol", 2004, list(range(3, 20))),
        ("passenger_car", "diesel", 2012, list(range(3, 12))),
        ("passenger_car", "petrol", 1991, [*range(3, 31), 32]),
        ("van", "diesel", 2012, list(range(3, 12))),
        ("road_tractor", "diesel", 2012, list(range(1, 12))),
    ],
)
def test_inspections_follow_the_schedule(vehicle_type, fuel, built, ages):
    read = readings(fleet(cars_only=False)).filter(vehicle_type=vehicle_type, fuel=fuel)
    due = read.filter(pl.col("admitted").dt.year() == built).select(age=(pl.col("age_days") / 365.25).round())
    assert due.filter(AGE + built <= 2023)["age"].unique().sort().to_list() == ages


def test_most_come_just_before_the_due_date_and_some_late():
    age_days = readings(fleet())["age_days"]
    delay_days = age_days - ((age_days / 365.25).round() * 365.25).round()
    assert delay_days.min() >= -60
    assert (delay_days > 0).mean() == pytest.approx(0.12, abs=0.01)


def test_two_wheelers_are_read_only_at_a_garage_and_trailers_never():
    inspected = {"passenger_car", "van", "road_tractor"}
    assert set(readings(fleet(cars_only=False))["vehicle_type"]) == inspected
    assert set(readings(fleet(cars_only=False, garage="time"))["vehicle_type"]) == inspected | {"motorcycle"}


def services(garage):
    return readings(fleet(garage=garage)).join(readings(fleet()), on=["plate", "day"], how="anti")


def test_services_by_time_come_about_yearly():
    gap_days = services("time").select(pl.col("age_days").diff().over("plate")).to_series()
    assert gap_days.min() > 270
    assert gap_days.median() == pytest.approx(365, abs=3)


def test_services_by_distance_come_within_weeks_of_each_20_000_km():
    visits = services("distance").with_columns(waited_days=KM % 20_000 / (KM / pl.col("age_days")))
    assert visits["waited_days"].max() < 22.1
    assert visits.select((KM // 20_000).diff().over("plate")).to_series().mean() == pytest.approx(1, abs=0.01)


def test_an_extract_holds_the_readings_between_its_dates():
    since = date(2020, 1, 1)
    assert_frame_equal(readings(fleet(since=since)), readings(fleet()).filter(pl.col("day") >= since))
    assert readings(fleet())["day"].max() == UNTIL


def test_imports_drove_harder_abroad_and_are_read_on_arrival():
    made, imported = fleet(imports=True), pl.col("registered") > pl.col("admitted")
    old = register(made).filter(pl.col("admitted") < date(2010, 1, 1))
    assert old.select(imported.mean()).item() == pytest.approx(0.25, abs=0.03)
    first = readings(made).filter(imported, pl.col("plate").is_first_distinct())
    assert first.height == register(made).filter(imported).height
    assert (first["day"] == first["registered"]).all()
    cars = first.join(made.truth.filter(year=2025).select("plate", home_km_day=KM / 365), on="plate")
    assert (cars["km"] - 1.4 * cars["home_km_day"] * cars["age_days"]).abs().max() < 1.001
    arrived = cars.filter(pl.col("day").dt.year() == 2022).join(made.truth.filter(year=2022), on="plate", suffix="_nl")
    days_here = 366 - arrived["day"].dt.ordinal_day()
    assert arrived["km_nl"].to_list() == pytest.approx((arrived["home_km_day"] * days_here).to_list())
    assert not made.truth.filter(year=2021).join(arrived, on="plate", how="semi")["in_use"].any()


def leavers():
    dates = fleet(leavers="dated").vehicles.select(plate="kenteken", left=pl.col("deregistered").str.to_date("%Y%m%d"))
    return register(fleet(leavers="dated")).join(dates, on="plate")


def test_half_have_left_at_18():
    old = leavers().filter(pl.col("admitted") < date(2004, 1, 1))
    life_years = ((old["left"] - old["admitted"]).dt.total_days() / 365.25).fill_null(99)
    assert life_years.median() == pytest.approx(18, abs=0.4)


def test_a_leaver_drives_and_is_read_until_it_leaves():
    made, left = fleet(leavers="dated"), leavers().drop_nulls("left")
    assert readings(made).join(left, on="plate").filter(pl.col("day") >= pl.col("left")).is_empty()
    cars = left.filter(pl.col("left").dt.year() == 2022, pl.col("admitted").dt.year() < 2021).sort("plate")
    before, during, after = (cars.join(made.truth.filter(year=y), on="plate").sort("plate") for y in (2021, 2022, 2023))
    days = cars["left"].dt.ordinal_day() - 1
    assert during["km"].to_list() == pytest.approx((before["km"] / 365 * days).to_list())
    assert (during["in_use"] == (days > 0)).all()
    assert (after["km"].sum(), after["in_use"].any()) == (0, False)


def test_the_same_leavers_are_unmarked_flagged_or_gone():
    unmarked, flagged, gone = (fleet(leavers=how) for how in ("unmarked", "exports_flagged", "vanish"))
    assert_frame_equal(unmarked.truth, fleet(leavers="dated").truth)
    assert set(unmarked.vehicles["export_indicator"]) == {"Nee"}
    assert "deregistered" not in flagged.vehicles.columns
    assert (
        set() < set(flagged.vehicles.filter(export_indicator="Ja")["kenteken"]) < set(leavers().drop_nulls()["plate"])
    )
    staying = set(leavers().filter(pl.col("left").is_null())["plate"])
    assert set(gone.vehicles["kenteken"]) == set(gone.truth["plate"]) == staying >= set(gone.odometer["kenteken"])


def test_2_percent_are_laid_up_and_neither_drive_nor_are_read():
    years = to_plain(laid_up=True)
    assert 1 - years["ratio"].mean() == pytest.approx(0.02, abs=0.004)
    assert (years["in_use"] == (years["km"] > 0)).all()
    idle = years.filter(~pl.col("in_use"))
    read = readings(fleet(laid_up=True)).with_columns(year=pl.col("day").dt.year())
    assert idle["plate"].is_duplicated().any()
    assert idle.join(read, on=["plate", "year"]).is_empty()


def test_with_everything_on_sound_readings_bracket_the_truth():
    made = make_fleet(NUMBERS, realistic(UNTIL), range(2019, 2023))
    sound = made.truth.filter(~pl.col("faulty")).group_by("plate").agg(true_km=KM.sum())
    read = readings(made).join(sound, on="plate", maintain_order="left")
    assert read.select(KM.diff().over("plate").min()).item() >= 0
    before, after = pl.col("day") <= date(2019, 1, 1), pl.col("day") >= date(2023, 1, 1)
    spans = read.group_by("plate", "true_km").agg(
        inner_km=KM.filter(~before, ~after).max() - KM.filter(~before, ~after).min(),
        outer_km=KM.filter(after).min() - KM.filter(before).max(),
    )
    assert (spans["true_km"] - spans["inner_km"]).min() > -1
    assert (spans["outer_km"] - spans["true_km"]).min() > -1
    assert made.truth.filter("in_use", vehicle_type="passenger_car")["faulty"].mean() == pytest.approx(0.06, abs=0.012)


def test_the_same_call_gives_the_same_fleet_whatever_the_years():
    first, again = (make_fleet(range(2000), realistic(UNTIL), years) for years in (range(2023, 2024), YEARS))
    for name in ("vehicles", "fuels", "odometer"):
        assert_frame_equal(getattr(first, name), getattr(again, name))
    assert_frame_equal(first.truth, again.truth.filter(year=2023))
    assert not first.odometer.equals(make_fleet(range(2000), realistic(UNTIL, seed=1), YEARS).odometer)
    assert not set(first.truth["plate"]) & set(make_fleet(range(2000, 4000), realistic(UNTIL), YEARS).truth["plate"])


def test_the_mileage_table_is_the_mean_over_cars_in_use():
    rows = [
        ("passenger_car", 5, 9_000.0, True),
        ("passenger_car", 6, 10_000.0, True),
        ("passenger_car", 20, 2_000.0, True),
        ("passenger_car", 20, 0.0, False),
        ("van", 6, 50_000.0, True),
    ]
    truth = pl.DataFrame(rows, ["vehicle_type", "age", "km", "in_use"], orient="row")
    table = mileage_table(truth.with_columns(year=2023, fuel=pl.lit("diesel")))
    assert table.columns == ["year", "fuel", "age_from", "age_to", "mean_km", "total_km_mln"]
    assert table.rows() == [(2023, "diesel", 5, 5, 9_000, 0.009), (2023, "diesel", 6, None, 6_000, 0.012)]
