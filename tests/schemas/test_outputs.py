import polars as pl
import pytest

from uitstoot.schemas import outputs
from uitstoot.schemas.errors import InvalidResultError
from uitstoot.schemas.manifest import Counts
from uitstoot.tasks.ingest.parameters import load_parameters
from uitstoot.tasks.results.stored import current


@pytest.mark.parametrize("amount", [-1.0, float("nan"), float("inf"), None])
def test_a_bad_amount_is_refused_without_naming_the_car(demo, amount, monkeypatch):
    monkeypatch.setenv("PANDERA_VALIDATION_ENABLED", "False")
    readings = current(demo.outputs, 2006, "co2").table("readings").head(1)
    readings = readings.cast({"reason": outputs.words.READING_REASON})
    outputs.validate(outputs.Readings, readings)
    with pytest.raises(InvalidResultError, match="reading_km") as raised:
        outputs.validate(outputs.Readings, readings.with_columns(reading_km=pl.lit(amount, pl.Float64)))
    assert readings["plate"].item() not in str(raised.value)


def test_a_repeated_emission_is_refused(demo):
    emissions = current(demo.outputs, 2006, "spills").table("emissions")
    with pytest.raises(InvalidResultError):
        outputs.validate(outputs.Emissions, pl.concat([emissions, emissions.head(1)]))


def test_row_counts_must_add_up():
    with pytest.raises(ValueError, match="do not add up"):
        Counts(read=3, accepted=2)


def test_every_shipped_parameter_row_is_valid():
    assert {table.account.counts.read - table.rows.height for table in load_parameters().tables.values()} == {0}
