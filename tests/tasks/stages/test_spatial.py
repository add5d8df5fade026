import json

import polars as pl
import pytest
from shapely import box, from_wkb
from shapely.geometry import mapping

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


def give_shapes(project, *codes, side=0.1):
    features = [
        {"properties": {"statcode": code}, "geometry": mapping(box(4 + at * side, 51, 4 + (at + 1) * side, 51 + side))}
        for at, code in enumerate(codes)
    ]
    (project.data / "regions.geojson").write_text(json.dumps({"features": features}))


def shares_of(project, locators, **settings):
    """Of the spills of 2006, in percent, with the manifest."""
    project.give(
        locators="region,locator,value\n"
        + "".join(f"{name},waterway_tonne_km,{value}\n" for name, value in locators.items())
    )
    project.run("spills", 2006)
    stored = project.run("spatial", 2006, **settings)
    return {name: round(kg / 591.8, 6) for name, kg in by_region(stored, "mineral_oil").items()}, stored.manifest


LEVELS = {"NL01": 1000, "PV20": 1000, "GM9001": 600, "GM9002": 400, "PC9901": 350, "PC9902": 250, "PC9903": 400}


@pytest.mark.parametrize(
    ("shapes", "expected", "said"),
    [
        ((), {"GM9001": 60, "GM9002": 40}, "by municipalities or named regions, the finest"),
        (
            ("9901", "9902", "9903"),
            {"PC9901": 35, "PC9902": 25, "PC9903": 40},
            "postcodes of 4 signs, which the shapes",
        ),
        (("PV20",), {"PV20": 100}, "by provinces, which the shapes have"),
    ],
)
def test_regions_of_one_level_share_the_whole(project, shapes, expected, said):
    if shapes:
        give_shapes(project, *shapes)
    shares, manifest = shares_of(project, LEVELS)
    assert (shares, manifest.warnings) == (expected, [])
    assert said in " ".join(manifest.assumptions)
    assert manifest.inputs["locators"].counts.out_of_scope == len(LEVELS) - len(expected)


def test_bare_numbers_are_a_level_only_where_they_repeat_the_whole(project):
    assert shares_of(project, {"Aadorp": 60, "Beeveen": 40, "9901": 70, "9902": 30})[0] == {"Aadorp": 60, "Beeveen": 40}
    assert shares_of(project, {"Aadorp": 20, "9901": 50, "9902": 30})[0] == {"Aadorp": 20, "9901": 50, "9902": 30}


def test_a_code_finds_its_shape_without_its_prefix_and_counts_once(project):
    give_shapes(project, "GM0014", "GM0034")
    assert shares_of(project, {"14": 3, "0034": 1})[1].figures["regions_with_shape"] == 2
    with pytest.raises(InputError, match="GM0014 and gm0014 are the same region"):
        shares_of(project, {"GM0014": 3, "gm0014": 3})


@pytest.mark.parametrize(
    ("locator", "values", "sign"),
    [
        ("inhabitants", {"BU90010000": 450, "BU90010001": 150}, "values in 1 of the 342 municipalities"),
        ("inhabitants", {f"GM{code:04}": 60_000 for code in range(300)}, "values in 300 of the 342"),
        ("inhabitants", {f"GM{code:04}": 40_000 for code in range(332)}, "adds up to 13,280,000"),
        ("inhabitants", {f"GM{code:04}": 50 for code in range(342)}, None),
        ("inhabitants", {f"Town {name}": 90_000 + ord(name) for name in "ABCDEFG"}, "adds up to 630,476"),
        ("inhabitants", {"North": 0.1, "East": 0.2, "West": 0.5, "South": 0.2}, None),
        ("highway_traffic", {f"GM{code:04}": 1 for code in range(200)}, None),
        ("highway_traffic", {"E1000N4000": 1, "E1095N4000": 1, "E1000N4095": 1, "E1095N4095": 1}, "span 100 of"),
        ("highway_traffic", {"Zeist": 1}, "for Zeist only"),
    ],
)
def test_a_locator_for_part_of_the_country_warns(project, locator, values, sign):
    project.give(locators=[{"region": name, "locator": locator, "value": value} for name, value in values.items()])
    project.run("leakage", 2006)
    for national in (True, False):
        partial = [
            one for one in project.run("spatial", 2006, national=national).manifest.warnings if "only part" in one
        ]
        assert [sign in one for one in partial] == [True] * bool(sign and national)


def test_a_municipality_that_has_a_shape_and_no_people_warns(project):
    give_shapes(project, *(f"GM{code:04}" for code in range(342)), side=0.01)
    project.give(locators=[{"region": f"GM{code:04}", "inwoners": 52_000} for code in range(1, 342)])
    project.run("leakage", 2006)
    assert "it has no value for GM0000." in project.run("spatial", 2006, national=True).manifest.warnings[0]


def test_a_cell_gets_its_square_from_its_code_and_its_name_from_the_shapes(project):
    shares_of(project, {"E1550N4630": 1, "E0135N3750": 3})
    shapes = project.run("spatial", 2006).table("shapes").sort("code")
    assert [one.bounds for one in from_wkb(shapes["geometry"])] == [
        (13_500, 375_000, 14_000, 375_500),
        (155_000, 463_000, 155_500, 463_500),
    ]
    # The Dutch grid has 155,000 and 463,000 at the tower of Amersfoort, 52.1552 N and 5.3872 E.
    town = {"properties": {"name": "Amersfoort"}, "geometry": mapping(box(5.3, 52.1, 5.5, 52.2))}
    (project.data / "regions.geojson").write_text(json.dumps({"features": [town]}))
    cell = project.run("spatial", 2006).table("shapes").filter(code="E1550N4630").row(0, named=True)
    assert cell["name"] == "E1550N4630, Amersfoort"
    assert from_wkb(cell["geometry"]).bounds[:2] == pytest.approx((5.3872, 52.1552), abs=1e-4)


def test_the_national_grid(project):
    at = pl.int_range(160_000)
    cells = pl.select(
        crs28992res500m=pl.format("E{}N{}", 1000 + at // 400 * 5, 3500 + at % 400 * 5), waterway_tonne_km=1
    )
    project.give(locators=cells).run("spills", 2006)
    stored = project.run("spatial", 2006, national=True)
    oil = stored.scan("allocated").filter(substance="mineral_oil").collect()["emission_kg"]
    assert (len(oil), oil.min(), oil.max()) == pytest.approx((160_000, 59_180 / 160_000, 59_180 / 160_000))
    assert (stored.manifest.figures["regions_with_shape"], stored.manifest.warnings) == (160_000, [])


def test_the_real_municipalities_all_find_their_shape(project, shared):
    folder = shared / "real" / "regions"
    inputs = {"locators": next(folder.glob("Regionale_*")), "regions": folder / "gemeente_2023.geojson"}
    project.give(traffic="year,km_mln\n2023,1000").run("leakage", 2023)
    stored = project.run("spatial", 2023, inputs=inputs)
    assert counts_of(stored, "locators")[0] == stored.manifest.figures["regions_with_shape"] == 342
    assert stored.manifest.figures["regions_without_shape"] == []
    assert total(stored, "allocated", substance="engine_oil", region="unallocated") == pytest.approx(2000)


PROVINCES, TOWNS = ("Groningen", "Utrecht", "Drenthe", "Limburg"), ("Groningen", "Utrecht", "Assen", "Goes")


@pytest.mark.parametrize(
    ("regions", "shapes", "with_shape", "why"),
    [
        (TOWNS, PROVINCES, 0, "The map is of provinces"),
        (("Utrecht (gemeente)", "Assen"), PROVINCES, 0, "The map is of provinces"),
        (PROVINCES, TOWNS, 0, "The locators are of provinces"),
        (("Utrecht", "Drenthe", "Flevoland"), PROVINCES, 2, "Flevoland."),
        (("Utrecht (gemeente)", "Assen", "Zeist"), TOWNS, 2, "Zeist."),
    ],
)
def test_a_town_and_a_province_of_one_name_do_not_share_a_shape(project, regions, shapes, with_shape, why):
    give_shapes(project, *shapes)
    _, manifest = shares_of(project, {name: 10 + at for at, name in enumerate(regions)})
    assert manifest.figures["regions_with_shape"] == with_shape
    assert [why in note.text for note in manifest.notes if note.code == "regions_without_shape"] == [True]


@pytest.mark.parametrize(
    ("corner", "crs", "warns"),
    [
        ((52, 5), "EPSG:4326", True),
        ((640_000, 5_770_000), "EPSG:28992", True),
        ((640_000, 5_770_000), None, True),
        ((155_000, 463_000), "EPSG:3857", True),
        ((640_000, 5_770_000), "EPSG:25831", False),
        ((155_000, 463_000), None, False),
        ((5, 52), None, False),
    ],
)
def test_a_map_that_lies_outside_the_country_warns(cli, tmp_path, corner, crs, warns):
    square = mapping(box(*corner, corner[0] + 0.1, corner[1] + 0.1))
    content = {"features": [{"properties": {"statcode": "GM0344"}, "geometry": square}], "crs": crs}
    (file := tmp_path / "regions.geojson").write_text(json.dumps(content))
    called = cli("check", file)
    assert (called.status, "outside the Netherlands" in called.out + called.err) == (0, warns)
