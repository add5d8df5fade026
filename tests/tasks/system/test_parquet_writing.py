from datetime import date

import duckdb
import polars as pl
import pyarrow.parquet as pq
import pytest

from uitstoot.schemas.errors import InvalidResultError
from uitstoot.tasks.system.parquet_writing import ParquetJoiner, as_parquet

ROWS = [(f"P{n}", "ab"[n % 2], date(2000 + n % 20, 1, 1), n / 3 if n % 7 else None, n % 3 == 0) for n in range(900)]
TYPES = {"plate": pl.String, "label": pl.Enum(["a", "b"]), "date": pl.Date, "km": pl.Float64, "kept": pl.Boolean}
TABLE = pl.DataFrame(ROWS, TYPES, orient="row")


def join(file, pieces):
    with file.open("wb") as stream:
        joiner = ParquetJoiner(stream)
        for piece in pieces:
            joiner.add(as_parquet(piece, ["plate"]))
        joiner.finish()
    return file


@pytest.mark.parametrize("sizes", [[0], [0, 1, 0, 899], [30] * 30])
def test_three_readers_find_every_row_of_joined_pieces(tmp_path, sizes):
    file = join(tmp_path / "t.parquet", [TABLE.slice(sum(sizes[:at]), size) for at, size in enumerate(sizes)])
    expected = ROWS[: sum(sizes)]
    assert pl.read_parquet(file).rows() == expected
    assert [tuple(row.values()) for row in pq.read_table(file).to_pylist()] == expected
    assert duckdb.read_parquet(str(file)).fetchall() == expected


def test_pieces_with_other_columns_are_not_joined(tmp_path):
    with pytest.raises(InvalidResultError, match="differ in their columns"):
        join(tmp_path / "t.parquet", [TABLE, TABLE.cast({"km": pl.Float32})])
