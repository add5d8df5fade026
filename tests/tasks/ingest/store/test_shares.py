"""An input that workers read in shares, as on a cluster."""

import gzip
from datetime import date

import polars as pl
import pytest

from uitstoot.schemas.errors import InputError
from uitstoot.schemas.inputs import Source
from uitstoot.schemas.settings import ReadOptions
from uitstoot.tasks.ingest.format import shares
from uitstoot.tasks.ingest.locating import files_behind
from uitstoot.tasks.ingest.parameters import load_parameters
from uitstoot.tasks.ingest.store.buckets import Buckets
from uitstoot.tasks.ingest.store.extracts import extract
from uitstoot.tasks.ingest.store.keys import plates_of
from uitstoot.tasks.ingest.store.parsing import Parser
from uitstoot.tasks.system.checksums import watch
from uitstoot.tasks.system.threads import on_threads

HEADER = "plate,vehicle_type,empty_mass_kg,first_admission,remark"


def lines(numbers, admitted="2010-02-01", remark="none"):
    return [f"P{number:05},car,{1000 + number},{admitted},{remark}" for number in numbers]


@pytest.fixture
def read(tmp_path, monkeypatch):
    """Gives the rows, the account, and the number of tasks in each round."""
    monkeypatch.setattr(shares, "SHARE_BYTES", 1500)

    def call(path, **declared):
        rounds = []

        def cluster(name, work, count):
            rounds.append(count)
            return on_threads(name, work, count)

        options = ReadOptions(declared=declared)
        parser = Parser(Source("vehicles", path), options, load_parameters(["vehicle_types"])["vehicle_types"])
        stored = extract(parser, watch(path, files_behind), tmp_path / "store", cluster)
        bucket = Buckets.of({"vehicles": stored}, 1).load(0)
        rows = bucket.tables["vehicles"]
        return rows.with_columns(plates_of(rows["key"], bucket.aliases)).sort("plate"), stored.account, rounds

    return call


@pytest.mark.parametrize(("line_end", "encoding"), [("\n", "utf-8-sig"), ("\r\n", "cp1252")])
def test_each_row_keeps_its_line_and_the_whole_file_decides_the_order_of_dates(read, tmp_path, line_end, encoding):
    body = [*lines(range(98), "02/01/2010"), "P00098,car,heavy,02/01/2010,", *lines([99], "02/13/2010", "coupé")]
    (file := tmp_path / "v.csv").write_bytes(line_end.join(["Made up", HEADER, *body]).encode(encoding))
    rows, account, rounds = read(file)
    assert rounds == [3]
    assert rows.select("plate", "row").rows() == [(f"P{n:05}", n + 3) for n in range(100) if n != 98]
    assert rows["first_admission"].to_list() == [date(2010, 2, 1)] * 98 + [date(2010, 2, 13)]
    assert (account.counts.read, account.reasons()[0].first_at) == (100, "v.csv, line 101")
    assert ("Windows-1252" in account.recognised[0]) == (encoding == "cp1252")


def test_parts_of_any_form_keep_their_names(read, tmp_path):
    (folder := tmp_path / "v").mkdir()
    for name, numbers in {"a": range(5), "b": range(5, 10), "c": range(10, 110)}.items():
        (folder / f"{name}.csv").write_text("\n".join([HEADER, *lines(numbers)]))
    (folder / "d.csv.gz").write_bytes(gzip.compress("\n".join([HEADER, *lines(range(110, 400))]).encode(), 0))
    pl.read_csv("\n".join([HEADER, *lines(range(400, 500))]).encode()).write_parquet(folder / "e.parquet")
    (folder / "f.csv").write_text("\n".join([HEADER, *lines(range(500, 550))]), encoding="utf-16")
    rows, account, (tasks,) = read(folder)
    first_numbers = [0, 5, 10, 110, 400, 500]
    assert tasks >= 8
    assert [place[2] for place in account.places] == list("abcdef")
    assert rows["empty_mass_kg"].to_list() == list(range(1000, 1550))
    # Parquet counts records, and the others lines.
    assert [first_numbers[part] + row - 1 - (part != 4) for part, row in rows["part", "row"].rows()] == list(range(550))


@pytest.mark.parametrize("before", ["none", '17" rims'])
def test_a_cut_within_a_quoted_cell_makes_one_worker_read_it_all(read, tmp_path, before):
    body = [*lines([0], remark=before), *lines(range(1, 10), remark='"' + "word\n" * 50 + '"')]
    (file := tmp_path / "v.csv").write_text("\n".join([HEADER, *body]))
    rows, account, rounds = read(file)
    assert (rounds, rows.height, account.counts.rejected) == ([2, 1], 10, 0)


def test_a_stray_quote_is_no_open_one(read, tmp_path):
    (file := tmp_path / "v.csv").write_text("\n".join([HEADER, *lines([0], remark='17" rims'), *lines(range(1, 100))]))
    rows, _, rounds = read(file)
    assert (rounds, rows.height) == ([3], 100)


def test_a_stray_quote_does_not_make_a_car_of_a_cells_second_line(read, tmp_path):
    body = [*lines([0], remark='17" rims'), *lines([1], remark='"sold with'), *lines([2], remark='as a pair"'), ""]
    (file := tmp_path / "v.csv").write_text("\n".join([HEADER, *body]))
    with pytest.raises(InputError, match="line 3: a quote opens here"):
        read(file)


def test_a_refusal_names_the_line_of_the_whole_file(read, tmp_path):
    (file := tmp_path / "v.csv").write_text("\n".join([HEADER, *lines(range(100)), "P00100,car"]))
    with pytest.raises(InputError, match=r"v\.csv, line 102: the file ends inside a row"):
        read(file)


def test_shares_apply_a_declaration_together(read, tmp_path):
    body = [*lines(range(90), "02/01/2010"), *lines(range(90, 100), "02/01/2010", "coupé")]
    (file := tmp_path / "v.csv").write_text("\n".join([HEADER, *body]), encoding="cp1252")
    declared = {"encoding": "windows-1252", "date_order": "month-first"}
    rows, account, rounds = read(file, keep={"remark": "Coupé"}, **declared)
    assert (rounds, rows["row"].to_list(), account.counts.out_of_scope) == ([3], list(range(92, 102)), 90)
    assert set(rows["first_admission"]) == {date(2010, 2, 1)}
    with pytest.raises(InputError, match="'cabrio', which no row has"):
        read(file, keep={"remark": ["coupé", "cabrio"]}, **declared)
