"""Files as their users saved them. The right readings were established apart from this product."""

import polars as pl
import pytest


@pytest.fixture
def real(shared):
    return lambda pattern: next((shared / "real").glob(pattern))


@pytest.mark.parametrize(
    ("file", "vehicles", "cars", "mass_kg"),
    [
        ("api.csv", 500, 500, 681_712),
        ("api.json", 300, 299, 419_158),
        ("bulk_2023.csv", 4, 0, 0),
        ("mixed_kinds.csv", 1000, 425, 576_747),
        ("zeros_for_blanks.csv", 500, 263, 385_501),
        ("vans_and_lorries.csv", 500, 8, 22_091),
        ("merged_electric.csv", 4890, 0, 0),
    ],
)
def test_registers(check, real, file, vehicles, cars, mass_kg):
    rows = check("vehicles", real(f"rdw/{file}")).rows
    own = rows.filter(vehicle_type="passenger_car")
    assert (rows.height, own.height, own["empty_mass_kg"].sum()) == (vehicles, cars, mass_kg)


def test_the_cut_off_download(check, real):
    file = real("rdw/old_layout_cut_off.csv")
    assert "line 502: the file ends inside a row" in check("vehicles", file).err
    rows = check("vehicles", file.read_bytes().rsplit(b"\n", 1)[0] + b"\n").rows
    assert (rows.height, rows["empty_mass_kg"].sum()) == (500, 600_109)


def test_the_merged_file_serves_as_fuels(check, real):
    assert check("fuels", real("rdw/merged_electric.csv")).rows["fuel"].to_list() == ["electric"] * 4890


def test_readings_in_miles_need_a_plate(check, real):
    file = real("odometer/one_car_in_miles.csv")
    assert "needs the column plate" in check("odometer", file).err
    header, *lines = file.read_text().splitlines()
    called = check("odometer", "\n".join([f"plate,{header}", *(f"AA11AA,{line}" for line in lines)]) + "\n")
    assert "24 rows read" in called.err
    assert ((called.rows["reading"] / 1.609344).round(6) % 1).sum() == 0


def test_traffic_and_territory(check, real):
    file = real("statline/Verkeer_motorvoertuigen_*")
    assert check("traffic", file).rows.filter(year=2023)["km_mln"].item() == 107_143.1
    assert check("territory", file).rows.filter(year=2023).row(0) == (2023, 101_662.5, 17_889.1, 5480.6)


@pytest.mark.parametrize("form", ["csv", "parquet"])
def test_mileage(check, real, form):
    rows = check("mileage", real(f"statline/85405NED_TypedDataSet.{form}")).rows.filter(year=2023)
    assert rows.filter(fuel="petrol", age_from=6)["mean_km"].item() == 9933
    assert rows["total_km_mln"].sum() == pytest.approx(119_551.6, rel=1e-3)


@pytest.mark.parametrize(
    ("pattern", "locator", "expected"),
    [("Regionale_*", "inhabitants", 17_811_291), ("85236NED_*", "cars", 8_917_107)],
)
def test_locators(check, real, pattern, locator, expected):
    rows = check("locators", real(f"regions/{pattern}")).rows
    assert (
        rows.filter(pl.col("year").cast(pl.Int32).fill_null(2023) == 2023, locator=locator)["value"].sum() == expected
    )


@pytest.mark.parametrize("pattern", ["Consumentenprijzen_*", "37296ned_*", "Emissies_*", "85237NED_TypedDataSet*"])
def test_other_subjects_do_not_pass_for_traffic(check, real, pattern):
    assert "traffic needs the column" in check("traffic", real(f"statline/{pattern}")).err
