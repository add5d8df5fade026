import re
import shutil

import polars as pl
import pytest

from tests.cars import a_car, give_cars, total
from uitstoot.tasks.results.sameness import have_same_rows
from uitstoot.tasks.results.stored import earlier_folders


@pytest.fixture
def diff(cli, project):
    def rows(*arguments):
        ended = cli("diff", *arguments, "--csv", "--outputs", project.outputs)
        assert ended.status == 0, ended.err
        return pl.read_csv(ended.out.encode(), infer_schema_length=None)

    return rows


def spill(project, **kg_by_year):
    project.give(spills="year,spilled_kg\n" + "".join(f"{year[1:]},{kg}\n" for year, kg in kg_by_year.items()))
    for year in kg_by_year:
        project.run("spills", int(year[1:]))


def test_each_year_has_its_own_cause_and_a_filled_year_that_of_its_neighbour(project, cli, diff):
    spill(project, _2018=90, _2019=100, _2021=200)
    cli("freeze", "old", 2018, 2019, 2021, *project.options, "--no-national")
    spill(project, _2019=100, _2021=220, _2022=230)
    project.give(spills="year,spilled_kg\n2018,90").change_parameter("spills_profiles", "1.15", "2.3").run(
        "spills", 2018
    )
    table = diff("2018-2022", "--against", "old")
    assert table.columns[-5:] == ["year", "cause", "fleet_kg", "kilometres_kg", "grams_kg"]
    oil = table.filter(substance="mineral_oil")
    assert oil.select("year", "old_kg", "new_kg", "change_kg").rows() == [
        *((2018, 90, 90, 0), (2019, 100, 100, 0), (2020, 150, 160, 10), (2021, 200, 220, 20), (2022, None, 230, None))
    ]
    assert [cause and cause.split(" (")[0] for cause in oil["cause"]] == [
        *(None, None, "input spills: through 2021, on which it rests", "input spills: spills.csv"),
        "basis: no figure → computed",
    ]
    (cause,) = table.filter(year=2018, substance="naphthalene")["cause"]
    assert cause.startswith("parameter spills_profiles: ") and cause.endswith("1.15 → 2.3")
    assert (
        "+0.00  parameter spills_profiles; also naphthalene +100.0%"
        in cli("diff", 2018, "--against", "old", *project.options).out
    )


def test_another_folder_and_the_parts_of_a_change_in_co2(project, diff):
    official = "year,co2\n2010,0.004\n2011,0.002"
    old_kg = total(give_cars(project, 2011, {"A": a_car()}).give(official=official).run("co2", 2011))
    project.series()
    other = shutil.copytree(project.outputs, project.folder / "other")
    give_cars(project, 2011, {"A": a_car(), "B": a_car()}).run("co2", 2011)
    parts = ("change_kg", "fleet_kg", "kilometres_kg", "grams_kg")
    spliced, computed = diff("2010-2011", "--against", other).to_dicts()
    assert [computed[name] for name in parts] == pytest.approx([old_kg, old_kg, 0, 0])
    assert diff(2011).select(parts).row(0) == pytest.approx((old_kg, old_kg, 0, 0))
    assert (spliced["change_kg"], spliced["fleet_kg"]) == (pytest.approx(2 * old_kg), None)
    assert "input vehicles: through 2011" in spliced["cause"] and "official" not in spliced["cause"]
    project.give(official=official.replace("0.004", "0.005")).series()
    assert "input official" in diff(2010, "--against", other)["cause"].item()


def test_what_cannot_move_a_figure_is_not_its_cause(project, diff):
    give_cars(project, 2011, {"A": a_car()}).run("co2", 2011)
    project.give(official="year,co2\n2011,0.002", fuel_sold="year,fuel,sold_litres\n2011,petrol,700")
    give_cars(project, 2011, {"A": a_car(), "B": a_car()}).run("co2", 2011, max_change=0.5)
    rows = diff(2011).rows_by_key("substance", named=True, unique=True)
    causes = {name: re.findall(r"(?:input|setting) (\w+)", row["cause"]) for name, row in rows.items()}
    assert causes["co2"] == ["fuels", "odometer", "vehicles"]
    assert ("fuel_sold" in causes["fossil_co2_on_fuel_sold"], rows["fossil_co2_on_fuel_sold"]["change_kg"]) == (
        True,
        None,
    )


def test_a_figure_on_fuel_sold_that_appears_is_a_change(project):
    give_cars(project, 2011, {"A": a_car()}).run("co2", 2011)
    project.give(fuel_sold="year,fuel,sold_litres\n2011,petrol,700").run("co2", 2011)
    assert len(earlier_folders(project.outputs, 2011, "co2")) == 1


def test_a_year_that_is_computed_now_also_names_what_changed_in_the_method(project, diff):
    project.run("spills", 2006)
    other = shutil.copytree(project.outputs, project.folder / "other")
    project.change_parameter("spills_profiles", "1.15", "2.3").run("spills", 2005)
    cause = diff(2005, "--against", other).filter(substance="naphthalene")["cause"].item()
    assert cause.startswith("basis: extrapolated → computed; parameter spills_profiles")


def test_a_rerun_that_changes_nothing_hides_no_revision_and_takes_no_place(project, diff):
    spill(project, _2020=100)
    project.run("spills", 2020)
    assert diff(2020)["change_kg"].abs().sum() == 0
    spill(project, _2020=103)
    project.run("spills", 2020, keep=1, max_change=0.5)
    (only,) = earlier_folders(project.outputs, 2020, "spills")
    # As an earlier release left such a rerun.
    shutil.copytree(project.outputs / "year=2020/spills", only.with_name("0002-same"))
    assert diff(2020).filter(substance="mineral_oil")["change_percent"].item() == pytest.approx(3)


@pytest.mark.parametrize("key", ["plate", "substance"])
def test_order_and_rounding_are_no_difference_and_figures_that_trade_places_are(key):
    rows = pl.LazyFrame({key: ["A", "B"], "kg": [1.0, 2.0], "basis": ["declared", None]})
    assert have_same_rows(rows, rows.reverse().with_columns(pl.col("kg") * (1 + 1e-14), added=1))
    for other in (pl.col("kg").reverse(), pl.col("kg") * (1 + 1e-8), pl.col("basis").reverse()):
        assert not have_same_rows(rows, rows.with_columns(other))
    assert not have_same_rows(rows, rows.drop("basis"))


@pytest.mark.parametrize(
    ("arguments", "status", "words"),
    [
        ("2005-2006", 2, "More years need --against"),
        ("", 2, "give one year or two"),
        ("20x6 --against old", 2, "is no year"),
        ("--against old", 1, "'old' is no submission"),
        ("--scenario low", 1, "no [scenario.low]"),
    ],
)
def test_a_wrong_call_says_what_to_give(cli, arguments, status, words):
    ended = cli("diff", *arguments.split())
    assert (ended.status, words in ended.err) == (status, True)
