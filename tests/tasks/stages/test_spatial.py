import json

import polars as pl
import pytest

from tests.cars import counts_of, total
from uitstoot.schemas.errors import InputError, InvalidResultError
from uitstoot.tasks.spatial import method

LOCATORS = """
region,locator,value
A,inhabitants,3
B,inhabitants,1
A,rural_traffic,1
B,rural_dwellings,5
B,highway_traffic,2
B,waterway_tonne_km,2
"""


def by_region(stored, substance):
    return dict(
        stored.table("allocated").filter(substance=substance).group_by("region").agg(pl.sum("emission_kg")).rows()
    )


def test_each_road_type_goes_by_its_locator(project):
    leakage = project.give(locators=LOCATORS).run("leakage", 2006)
    urban, rural, highway = (total(leakage, substance="zinc", road_type=road) for road in ("urban", "rural", "highway"))
    expected = {"A": 0.75 * urban + 0.8 * rural, "B": 0.25 * urban + 0.2 * rural + highway}
    assert by_region(project.run("spatial", 2006), "zinc") == pytest.approx(expected)


def test_ports_keep_their_own_spills(project):
    spills = "year,spilled_kg,area\n2020,10,Port of Rotterdam\n2020,20,amsterdam\n2020,40,Amsterdam-Rijnkanaal\n"
    project.give(locators=LOCATORS, spills=spills).run("spills", 2020)
    assert by_region(project.run("spatial", 2020), "mineral_oil") == {
        "Rotterdam": 10,
        "Amsterdam": 20,
        "B": 40,
    }


def test_what_has_no_locator_is_unallocated_unless_a_proxy_is_named(project):
    project.give(locators="region,locator,value\nA,inhabitants,1").run("spills", 2006)
    stored = project.run("spatial", 2006)
    assert by_region(stored, "mineral_oil") == {"unallocated": 59_180}
    assert "for want of waterway_tonne_km" in stored.manifest.warnings[0]
    project.change_parameter("spatial_locators", "waterway_tonne_km", "inhabitants")
    assert by_region(project.run("spatial", 2006), "mineral_oil") == {"A": 59_180}


def test_shares_must_add_up(project):
    project.give(locators=LOCATORS).change_parameter("spatial_locators", ",0.8,", ",0.7,").run("spills", 2006)
    with pytest.raises(InputError, match=r"adds up to 0\.9 for leakage rural"):
        project.run("spatial", 2006)


def test_lost_mass_is_noticed(project, monkeypatch):
    project.give(locators=LOCATORS).run("leakage", 2006)
    allocate = method.allocate
    monkeypatch.setattr(method, "allocate", lambda *given: (rows.head(1) for rows in allocate(*given)))
    with pytest.raises(InvalidResultError, match="does not conserve mass"):
        project.run("spatial", 2006)


def test_a_name_without_a_shape_is_reported(project):
    triangle = {"type": "Polygon", "coordinates": [[[5, 52], [6, 52], [6, 53], [5, 52]]]}
    features = [{"properties": {"statcode": "GM0344", "statnaam": "Utrecht"}, "geometry": triangle}]
    (project.data / "regions.geojson").write_text(json.dumps({"features": features}))
    project.give(locators="region,inwoners\nUtrecht (gemeente),1\nAtlantis,1\nWeesp,0")
    project.run("leakage", 2006)
    assert project.run("spatial", 2006).manifest.figures["regions_without_shape"] == ["Atlantis"]


def test_the_national_grid(project):
    cells = pl.select(region=pl.format("E{}", pl.int_range(140_000)), locator=pl.lit("waterway_tonne_km"), value=1)
    project.give(locators=cells).run("spills", 2006)
    oil = project.run("spatial", 2006).scan("allocated").filter(substance="mineral_oil").collect()["emission_kg"]
    assert (len(oil), oil.min(), oil.max()) == pytest.approx((140_000, 59_180 / 140_000, 59_180 / 140_000))


def test_the_real_municipalities_all_find_their_shape(project, shared):
    folder = shared / "real" / "regions"
    inputs = {"locators": next(folder.glob("Regionale_*")), "regions": folder / "gemeente_2023.geojson"}
    project.give(traffic="year,km_mln\n2023,1000").run("leakage", 2023)
    stored = project.run("spatial", 2023, inputs=inputs)
    assert counts_of(stored, "locators")[0] == stored.manifest.figures["regions_with_shape"] == 342
    assert stored.manifest.figures["regions_without_shape"] == []
    assert total(stored, "allocated", substance="engine_oil", region="unallocated") == pytest.approx(2000)
