"""Arrow's parser must give what Python's gives."""

import random
import re

import numpy as np
import pytest

from uitstoot.tasks.ingest.format import delimited

HEADER = "kenteken,merk,voertuigsoort,massa_ledig_voertuig,datum_eerste_toelating,export_indicator\n"
ODD_CELLS = [
    ["ab-12-cd", "AB12C", "a-pseudonym", "", '"AB12CD"', "+12345", "kenteken"],
    ['"A, B"', '"say ""A"""', "A,B", "", "Citroën"],
    ["Motorfiets", "Zeppelin", " Personenauto", '"Bus"', "", "Totaal", '"Bus""s"'],
    ["0", "", "-5", "1200.0", "1e3", "NA", "00900", "4294967295", "12A"],
    [
        "20110229",
        "20120229",
        "2012-02-30",
        "2012-12-31",
        "0",
        "18791231",
        "21000101",
        "31/12/2012",
        "2012123A",
        "20121301",
    ],
    ["Ja", "", "maybe", "0"],
]


def register(seed):
    chance, lines = random.Random(seed), []
    for number in range(3000):
        day = f"{chance.randint(1880, 2030)}{chance.randint(1, 12):02}{chance.randint(1, 28):02}"
        cells = [
            np.base_repr(36**5 + number * 700_001, 36),
            "MAKE",
            "Personenauto",
            str(chance.randint(1, 9999)),
            day,
            "Nee",
        ]
        if chance.random() < 0.2:
            at = chance.randrange(len(cells))
            cells[at] = chance.choice(ODD_CELLS[at])
        lines.append(
            chance.choices([",".join(cells) + "\n", "\n", HEADER, ",".join(cells[:4]) + "\n"], [300, 1, 1, 1])[0]
        )
    return HEADER + "".join(lines)


@pytest.mark.parametrize("seed", [1, 2])
def test_arrow_changes_no_row_count_or_reason(check, monkeypatch, seed):
    monkeypatch.setattr(delimited, "BLOCK_BYTES", 40_000)
    with monkeypatch.context() as patch:
        patch.setattr(delimited.Delimited, "_parse", delimited.Delimited._parse_with_python)
        by_python = check("vehicles", register(seed), "--max-rejected", 1)
    monkeypatch.delattr(delimited.Delimited, "_parse_with_python")
    by_arrow = check("vehicles", register(seed), "--max-rejected", 1)
    assert by_arrow.rows.height > 2400
    assert (by_arrow.status, by_arrow.out, by_arrow.err) == (0, by_python.out, by_python.err)


@pytest.mark.parametrize("rows_after", [1, 5])
def test_a_quote_that_stays_open_is_refused_by_its_line(check, rows_after):
    row = "AA11AA,MAKE,Personenauto,1000,20100101,"
    checked = check("vehicles", f'{HEADER}{row}Nee\n{row}"Nee\n' + f"{row}Nee\n" * rows_after)
    assert checked.status == 1
    assert "line 3" in checked.err


def test_lines_keep_their_numbers_after_rows_of_another_width(check):
    rows = ["AA11AA,M,Personenauto,1000,20100101,Nee,extra", "", "BB22BB,M", "CC33CC,M,Personenauto,-1,20100101,Nee"]
    told = check("vehicles", HEADER + "".join(f"{row}\n" for row in rows), "--max-rejected", 1).err
    for reason, line in (("more fields", 2), ("fewer fields", 4), ("empty_mass_kg", 5)):
        assert re.search(rf"{reason}.*line {line}\)", told)
