import io

import polars as pl
import pytest


@pytest.fixture
def check(cli, tmp_path):
    """`uitstoot check --csv` on a path, or on some content. Adds the accepted `rows`."""

    def call(name, content, *options):
        path = content
        if isinstance(content, str | bytes):
            path = tmp_path / f"{name}.csv"
            path.write_bytes(content.encode() if isinstance(content, str) else content)
        called = cli("check", name, path, "--csv", *options)
        called.rows = pl.read_csv(io.StringIO(called.out), infer_schema_length=None) if called.out else None
        return called

    return call
