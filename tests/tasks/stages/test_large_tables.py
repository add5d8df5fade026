import duckdb
import polars as pl
import pyarrow.parquet as pq

from tests.cars import a_car, a_fuel, give_cars

# What every reader of Parquet knows, fastparquet and Spark 2 among them.
ENCODINGS, CODECS = {"PLAIN", "RLE", "RLE_DICTIONARY"}, {"SNAPPY", "ZSTD"}


def test_no_result_has_an_encoding_that_older_readers_lack(demo):
    files = list(demo.outputs.glob("year=*/*/*.parquet"))
    assert {"vehicles", "readings", "allocated", "emissions"} <= {file.stem for file in files}
    for file in files:
        groups = pq.read_metadata(file).to_dict()["row_groups"]
        for column in (column for group in groups for column in group["columns"]):
            assert set(column["encodings"]) <= ENCODINGS, file.name
            assert column["compression"] in CODECS, file.name


def test_three_readers_find_every_car_when_most_buckets_are_empty(project):
    plates = ["AA11AA", "BB22BB", "CC33CC"]
    give_cars(project, 2011, dict.fromkeys(plates, a_car(a_fuel("Diesel", 100)))).run("co2", 2011, buckets=8)
    file = project.outputs / "year=2011" / "co2" / "vehicles.parquet"
    expected = [(plate, "diesel") for plate in plates]
    assert sorted(pl.read_parquet(file).select("plate", "fuel").rows()) == expected
    assert sorted(zip(*pq.ParquetFile(file).read(["plate", "fuel"]).to_pydict().values(), strict=True)) == expected
    assert sorted(duckdb.read_parquet(str(file)).select("plate", "fuel").fetchall()) == expected
