import pytest

from tests.cars import counts_of, total
from uitstoot.schemas.errors import InputError

REGISTER = """
date,spilled_kg,removed_kg,product,area
2020-01-05,1000,400,benzine,Rotterdam
2020-02-05,2000,,,Waal
2020-03-05,5000,,bilge water,Waal
2019-03-05,7000,,benzine,Waal
"""


def test_2006_gives_the_printed_figures(project):
    stored = project.run("spills", 2006)
    assert total(stored, substance="naphthalene", compartment="surface_water") == pytest.approx(68, abs=0.5)
    assert total(stored, substance="pah_vrom_10") == pytest.approx(135, abs=0.5)


@pytest.mark.parametrize(
    ("profile", "naphthalene_g"), [("published", 2600 * 1.15), ("from-products", 600 * 0.075 + 2000 * 1.15)]
)
def test_a_register_counts_less_what_was_removed_and_without_bilge_water(project, profile, naphthalene_g):
    stored = project.give(spills=REGISTER).run("spills", 2020, spill_profile=profile)
    assert total(stored, substance="mineral_oil") == 2600
    assert total(stored, substance="naphthalene") == pytest.approx(naphthalene_g / 1000)
    assert counts_of(stored, "spills") == (2, 0, 2, 0)


@pytest.mark.parametrize(("diesel_kg", "ratio", "warns"), [(1000, 300, True), (10, 0.99 + 3, False)])
def test_products_state_their_ratio_to_table_3(project, diesel_kg, ratio, warns):
    """Tables 2 and 3 have 0.015 and 0.00005 g/kg of indeno[1,2,3-cd]pyrene."""
    rows = f"date,spilled_kg,product\n2020-05-01,{diesel_kg},diesel\n2020-09-01,{1000 - diesel_kg},"
    made = project.give(spills=rows).run("spills", 2020).manifest
    assert made.figures["ratio_to_table_3"]["indeno_123cd_pyrene"] == pytest.approx(ratio)
    assert ("give 300 times the indeno_123cd_pyrene, 75 times" in " ".join(made.warnings)) == warns
    assert ("profile_far_from_table_3" in {note.code for note in made.notes}) == warns


def test_how_far_a_total_may_be_off_is_a_parameter(project):
    project.give(spills="year,product,spilled_kg\n2020,diesel,600\n2020,benzine,400\n2020,Totaal,1040")
    with pytest.raises(InputError, match="do not add up"):
        project.run("spills", 2020)
    project.change_parameter("spills_constants", "rounding_share,0.01", "rounding_share,0.05")
    assert total(project.run("spills", 2020), substance="mineral_oil") == 1000


def test_bad_incidents_are_rejected_with_their_reason(project):
    project.give(spills=REGISTER + "2020-04-01,10,20,,\n2020-04-02,10,,molasses,\n")
    rejected = project.run("spills", 2020, max_rejected=0.5).table("rejected")
    assert [reason.split(",")[0] for reason in rejected["reason"]] == [
        "more was removed than spilled",
        "product is not in spills_products.csv",
    ]


def test_like_incidents_with_their_own_numbers_both_count(project):
    stored = project.give(spills="nr,year,spilled_kg\n1,2020,50\n2,2020,50\n2,2020,50").run("spills", 2020)
    assert total(stored, substance="mineral_oil") == 100


def test_a_total_counts_once_and_must_add_up(project):
    parts = "year,spilled_kg,area\n2020,100,Rotterdam\n2020,200,Waal\n"
    assert total(project.give(spills=parts + "2020,300,Nederland").run("spills", 2020), substance="mineral_oil") == 300
    with pytest.raises(InputError, match="its parts do not add up"):
        project.give(spills=parts + "2020,1000,Totaal").run("spills", 2020)


def test_one_rejected_row_that_holds_most_of_the_oil_fails_the_flow(project):
    small = "".join(f"{number},2020,10,diesel\n" for number in range(40))
    project.give(spills=f"nr,year,spilled_kg,product\n{small}99,2020,1600,molasses\n")
    with pytest.raises(InputError, match=r"rejected rows hold 80\.0% of the spilled_kg for 2020"):
        project.run("spills", 2020)
    assert "hold 80.0%" in " ".join(project.run("spills", 2020, max_rejected=0.9).manifest.assumptions)


def rows(*lines, header="year,product,area,spilled_kg"):
    return "\n".join([header, *lines])


PORTS = ("2023,,Rotterdam,1000", "2023,,Amsterdam,100")
INCIDENTS = (*["2023,gasolie,Rotterdam,10"] * 40, *["2023,gasolie,Rotterdam,50"] * 12, "2023,stookolie,Amsterdam,200")
DATED = ("2023-01-09,,Waal,10", "2023-06-01,,Waal,20", "2023-12-20,,Lek,70")
BY_DATE = "date,product,area,spilled_kg"
BY_BOTH = ("2023,gasolie,Waal,10", "2023,gasolie,Lek,30", "2023,stookolie,Waal,200", "2023,stookolie,Lek,400")
# The table, its oil, and what the result warns of.
JUDGED = {
    "like incidents": (rows(*INCIDENTS), 1200, "count as incidents of their own: 50 in 2023, with 940 kg"),
    "like incidents on one day": (rows(*DATED, DATED[0], header=BY_DATE), 110, "count as incidents"),
    "a register pasted twice": (rows(*DATED, *DATED, header=BY_DATE), 100, "repeat another are left out"),
    "a year's total twice": (rows("2022,,,70", "2023,,,50", "2023,,,50"), 50, "repeat another are left out"),
    "a blank total": (rows(*PORTS, "2023,,,1100"), 1100, "left out as totals: 1 in 2023, with 1,100 kg"),
    "a blank total with a date": (rows(*DATED, "2023-12-31,,,100", header=BY_DATE), 100, "left out as totals"),
    "blank subtotals, and their total": (
        rows(*BY_BOTH, "2023,gasolie,,40", "2023,stookolie,,600", "2023,,Waal,210", "2023,,Lek,430", "2023,,,640"),
        640,
        "left out as totals: 5 in 2023",
    ),
    "a blank near the sum": (rows(*PORTS, "2023,,,1150"), 2250, "If they are totals, they count twice"),
    "a total under an unknown name": (rows(*PORTS, "2023,,Samen,1100"), 2200, "If they are totals, they count twice"),
    "the rest of the country": (rows(*PORTS, "2023,,,5000"), 6100, None),
    "a labelled total": (rows(*BY_BOTH, "2023,gasolie,Totaal,40", "2023,Totaal,Totaal,640"), 640, None),
    "labelled totals alone": (
        rows("2023,gasolie,Totaal,40", "2023,stookolie,Totaal,600", "2023,Totaal,,640"),
        640,
        None,
    ),
    "half a year": (
        rows(*(f"2023-{month:02}-{day},,,{month * day}" for month in range(1, 7) for day in (10, 20)), header=BY_DATE),
        630,
        "between 2023-06-20 and 2023-12-31",
    ),
    "a summer missing": (
        rows(
            *(f"2023-{month:02}-{day},,,{day}" for month in (1, 2, 11, 12) for day in (10, 15, 20, 25)), header=BY_DATE
        ),
        280,
        "between 2023-02-25 and 2023-11-10",
    ),
    "subtotals": (
        rows(*PORTS, "2023,,Subtotaal,1100", "2023,,Maas,20", "2023,,Lek,5", "2023,,Subtotaal,25"),
        1125,
        None,
    ),
    "blank subtotals alone": (
        rows(*PORTS, "2023,,,1100", "2023,,Maas,600", "2023,,Lek,5", "2023,,,605"),
        3410,
        "If they are totals, they count twice",
    ),
    "totals in a column that is not read": (
        rows("2023,jan,10", "2023,feb,20", "2023,Totaal Q1,30", "2023,Totaal 2023,30", header="year,maand,spilled_kg"),
        30,
        None,
    ),
    "a firm with such a name": (rows(*DATED, "2023-03-01,,Total jetty,33", header=BY_DATE), 133, None),
    "one total under two labels": (rows("2023,Totaal,,600", "2023,,Nederland,600"), 600, None),
    "a total without the bilge water": (rows(*BY_BOTH, "2023,bilge water,Waal,300", "2023,Totaal,,640"), 640, None),
    "a blank product above all others": (rows("2023,gasolie,,60", "2023,,,100"), 160, "If they are totals"),
    "two totals of one year": (rows("2022,,,50", "2023,,,40", "2023,,,42"), 82, "If they are totals"),
    "an incident somewhere in the country": (rows(*DATED, "2023-03-01,,Nederland,33", header=BY_DATE), 133, None),
    "an incident that is the sum of two": (
        rows(*DATED[:2], "2023-12-01,,,30", header=BY_DATE),
        60,
        "If they are totals",
    ),
    "like rows without oil": (rows("2023,,Rijn,50", "2023,,Maas,0", "2023,,Maas,0"), 50, None),
    "no oil": (rows("2023,bilge water,Waal,500"), 0, "no mineral oil"),
}


@pytest.mark.parametrize("case", JUDGED)
def test_repeats_and_totals_are_told_from_incidents(project, case):
    table, oil_kg, warning = JUDGED[case]
    stored = project.give(spills=table).run("spills", 2023)
    assert total(stored, substance="mineral_oil") == oil_kg
    of_rows = [text for text in stored.manifest.warnings if "table 3" not in text]
    assert [warning in text for text in of_rows] == [True] * bool(warning)


def test_where_that_cannot_be_told_the_run_names_the_mass_and_the_option(project, cli):
    project.give(spills=rows(*PORTS, PORTS[0]))
    with pytest.raises(InputError, match=r"1,000 kg of 2023 may count twice; add --like-spills"):
        project.run("spills", 2023)
    for choice, oil_kg, counts in (("repeats", 1100, (2, 1, 0, 0)), ("incidents", 2100, (3, 0, 0, 0))):
        stored = project.run("spills", 2023, like_spills=choice)
        assert (total(stored, substance="mineral_oil"), counts_of(stored, "spills")) == (oil_kg, counts)
        assert f"{counts[0]} accepted" in cli("check", project.data / "spills.csv", "--like-spills", choice).out


@pytest.mark.parametrize(
    ("table", "reason"),
    [
        (rows(*PORTS, "2023,gasolie,,600", "2023,stookolie,,500"), "the same oil stands in other rows by area"),
        (rows("2023,gasolie,Nederland,600", "2023,Totaal,Rijn,500"), "the same oil stands in other rows by area"),
        (rows("2023,Rijn,60,", "2023,Totaal,60,50", header="year,area,spilled_kg,removed_kg"), "spilled or removed"),
    ],
)
def test_totals_that_cannot_be_squared_are_refused(project, table, reason):
    with pytest.raises(InputError, match=reason):
        project.give(spills=table).run("spills", 2023)


NUMBERED = "{},date,area,spilled_kg\n" + "".join(
    f"M{at},2023-{2 * at:02}-03,Waal,{kg}\n" for at, kg in enumerate((10, 20, 20, 25, 25), 1)
)


@pytest.mark.parametrize(
    ("header", "last", "like_spills", "oil_kg", "codes"),
    [
        ("number", "M6,2023-12-09,,100", "auto", 200, ["possible_totals"]),
        ("Meldingsnr.", "M6,2023-12-31,Nederland,100", "auto", 200, ["possible_totals"]),
        ("incident_id", "M6,2023-12-09,Total Vlissingen,100", "incidents", 200, []),
        ("number", "M6,2023-12-31,Totaal,100", "incidents", 100, []),
        ("number", ",2023-12-31,,100", "auto", 100, ["unlabelled_totals"]),
        ("number", ",2023-12-09,,100", "incidents", 200, ["possible_totals"]),
        ("number", ",2023-12-31,,100", "incidents", 100, ["unlabelled_totals"]),
        ("number", ",2023-12-31,Nederland,100", "incidents", 100, []),
        ("", "5,2023-12-31,,100", "auto", 100, ["unlabelled_totals"]),
    ],
)
def test_a_sum_alone_does_not_remove_a_known_incident(project, header, last, like_spills, oil_kg, codes):
    stored = project.give(spills=NUMBERED.format(header) + last).run("spills", 2023, like_spills=like_spills)
    assert total(stored, substance="mineral_oil") == oil_kg
    assert [note.code for note in stored.manifest.notes if note.level == "warning"] == codes


def test_a_place_that_starts_like_a_total_is_a_place(project):
    project.give(spills="year,spilled_kg,area\n2020,100,Rotterdam\n2020,30,Total Vlissingen\n2020,5,Waal\n")
    by_area = project.run("spills", 2020).table("by_area").filter(substance="mineral_oil")
    assert dict(by_area.select("area", "emission_kg").rows()) == {"Rotterdam": 100, "Total Vlissingen": 30, "Waal": 5}
