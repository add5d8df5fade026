import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from polars.testing import assert_frame_equal

from uitstoot.schemas.vocabulary import EDITIONS, ROAD_TYPES, TRAFFIC_TYPES
from uitstoot.tasks.ingest.parameters import load_parameters
from uitstoot.tasks.leakage.method import estimate_leakage
from uitstoot.tasks.stages.leakage import leakage_parameters
from uitstoot.tasks.traffic.structure import TrafficConstants, complete

FUELS = st.sampled_from([None, "petrol", "diesel", "electric"])
ROWS = st.tuples(
    *(
        st.tuples(st.just(kind), FUELS, st.sampled_from([None, *ROAD_TYPES]), st.integers(0, 10**6))
        for kind in TRAFFIC_TYPES
    )
)
METHODS = st.tuples(st.integers(1985, 2030), st.sampled_from(EDITIONS), st.sampled_from(["as-applied", "as-printed"]))


def estimate(rows, settings):
    files = load_parameters()
    method = leakage_parameters(files, *settings)
    schema = dict.fromkeys(("vehicle_type", "fuel", "road_type"), pl.String) | {"km_mln": pl.Float64}
    traffic = pl.DataFrame([(*cell, km / 10) for *cell, km in rows], schema, orient="row")
    return estimate_leakage(complete(traffic, method.traffic_2006, TrafficConstants.of(files)), {}, method)


@given(ROWS, METHODS)
def test_oil_is_conserved_over_vehicles_roads_and_compartments(rows, settings):
    leakage, expected_kg = estimate(rows, settings), sum(row[-1] / 10 for row in rows) * 10
    oil = leakage.emissions.filter(substance="engine_oil")
    assert leakage.vehicles["oil_kg"].sum() == pytest.approx(expected_kg)
    assert oil["emission_kg"].sum() == pytest.approx(expected_kg)
    assert oil.filter(road_type="urban")["emission_kg"].sum() == pytest.approx(0.8 * expected_kg)
    assert oil["emission_kg"].min() >= 0


@given(ROWS, METHODS, st.randoms())
def test_row_order_changes_nothing(rows, settings, chance):
    shuffled = chance.sample(rows, len(rows))
    assert_frame_equal(estimate(rows, settings).emissions, estimate(shuffled, settings).emissions, check_exact=True)


@given(ROWS, METHODS, st.sets(st.sampled_from(TRAFFIC_TYPES), min_size=1))
def test_no_traffic_gives_no_emission(rows, settings, idle):
    emissions = estimate([(kind, *rest, km * (kind not in idle)) for kind, *rest, km in rows], settings).emissions
    assert set(emissions.filter(pl.col("vehicle_type").is_in(idle))["emission_kg"]) == {0}
