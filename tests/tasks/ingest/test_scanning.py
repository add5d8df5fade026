"""The compiled paths for large files must give what the ordinary ones give."""

import random

import numpy as np
import polars as pl
import pytest

from uitstoot.tasks.ingest import delimited, scanning
from uitstoot.tasks.register import distinct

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
def test_the_scanner_changes_no_row_count_or_reason(check, monkeypatch, seed):
    ordinary = check("vehicles", register(seed), "--max-rejected", 1)
    scanned, scan = [], scanning.scan
    monkeypatch.setattr(scanning, "scan", lambda *given: scanned.append(scan(*given)) or scanned[-1])
    monkeypatch.setattr(delimited, "SCAN_FROM_BYTES", 0)
    monkeypatch.setattr(delimited, "BLOCK_BYTES", 40_000)
    fast = check("vehicles", register(seed), "--max-rejected", 1)
    assert sum(one.cells.height for one in scanned) > 2400
    assert (fast.status, fast.out, fast.err) == (0, ordinary.out, ordinary.err)


@pytest.mark.parametrize("block", [b'A,"B\nC",D\n', b'A,B"C,D\n', b'A,"B"C,D\n'])
def test_odd_quotes_are_left_to_a_real_parser(block):
    assert scanning.scan(block, ",", ["label", None, "label"]) is None


def test_the_radix_sort_sorts(monkeypatch):
    chance = np.random.default_rng(1)
    keys = chance.choice(chance.integers(0, 2**32, 500, dtype=np.uint32), 5000)
    rows = pl.DataFrame({"key": keys, "date": chance.integers(-30_000, 30_000, 5000)}).cast({"date": pl.Date})
    monkeypatch.setattr(distinct, "RADIX_FROM_ROWS", 0)
    assert distinct.sorted_by(rows, "key", "date").equals(rows.sort("key", "date"))
