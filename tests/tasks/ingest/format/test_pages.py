"""A folder of an API's pages reads as the same rows in one file do."""

import json

import pytest

CAR = {"kenteken": "XX001A", "voertuigsoort": "Personenauto", "massa_ledig_voertuig": "1100"}
DATED = CAR | {"kenteken": "XX002A", "datum_eerste_toelating_dt": "2015 Jun 04 12:00:00 AM"}


def folder_of(pages, tmp_path):
    (folder := tmp_path / "pages").mkdir()
    for number, page in enumerate(pages):
        (folder / f"{number}.json").write_text(json.dumps(page))
    return folder


@pytest.mark.parametrize("pages", [[[CAR], [DATED], []], [[], [DATED], {"value": []}, [CAR]], [[CAR, DATED]]])
def test_pages_may_be_empty_or_lack_a_field(check, tmp_path, pages):
    rows = check("vehicles", folder_of(pages, tmp_path)).rows.select("plate", "first_admission").sort("plate")
    assert rows.rows() == [("XX001A", None), ("XX002A", "2015-06-04")]


@pytest.mark.parametrize(
    ("pages", "said"), [([[], []], "holds no records"), ([[CAR], [CAR]], "needs the column first_")]
)
def test_what_no_page_has_is_missing(check, tmp_path, pages, said):
    assert said in check("vehicles", folder_of(pages, tmp_path)).err
