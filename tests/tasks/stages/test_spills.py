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
