import polars as pl
import pytest

from uitstoot.schemas.errors import InputError
from uitstoot.tasks.ingest.store.keys import PLATE_KEYS, plates_of, with_own_keys
from uitstoot.tasks.ingest.values.plates import normalise

TYPES = {"key": pl.UInt32, "fingerprint": pl.UInt64, "alias": pl.String}


def stored(*rows):
    return pl.DataFrame(rows, dict(list(TYPES.items())[: len(rows[0])]), orient="row")


def test_pseudonyms_that_share_one_hash_stay_apart():
    vehicles = stored((PLATE_KEYS, 9, "nine"), (35, None, None), (PLATE_KEYS, 7, "seven"))
    readings = stored((PLATE_KEYS, 7), (PLATE_KEYS, 10), (35, None), (PLATE_KEYS, 9))
    (vehicles, readings), aliases = with_own_keys([vehicles, readings])
    assert plates_of(vehicles["key"], aliases).to_list() == ["nine", "00000Z", "seven"]
    nine, plate, seven = vehicles["key"]
    of_seven, of_none, *rest = readings["key"]
    assert [of_seven, *rest] == [seven, plate, nine]
    assert of_none not in vehicles["key"]


@pytest.mark.parametrize("other", [(PLATE_KEYS + 1, 7), (PLATE_KEYS, 7, "other")], ids=["by hash", "by text"])
def test_two_pseudonyms_with_one_fingerprint_are_refused(other):
    with pytest.raises(InputError, match="Two different pseudonyms"):
        with_own_keys([stored((PLATE_KEYS, 7, "seven")), stored(other)])


def test_a_pseudonym_loses_its_padding_only():
    cells = {
        "0cc175b9-c0f1": "0cc175b9-c0f1",
        "0CC175b9\u00a0": "0CC175b9",
        " 0cc175b9": "0cc175b9",
        "ab-12-cd": "AB12CD",
    }
    cells |= {"AB12CD": "AB12CD", "AB12CD\n": "AB12CD", "1.23457E+11": None, None: None}
    assert normalise(pl.Series(list(cells))).to_list() == list(cells.values())
