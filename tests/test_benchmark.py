"""The benchmark's other forms. `.ci/run` runs the plain one whole."""

import os

import pytest

from benchmarks.agreement import check_agreement, check_kilometres
from benchmarks.cluster import local_cluster
from benchmarks.extracts import FORMS, YEAR, Extracts
from benchmarks.peers import with_duckdb


@pytest.fixture(scope="module")
def extracts(tmp_path_factory):
    return Extracts(tmp_path_factory.mktemp("bench"), 6_000, 20)


@pytest.mark.parametrize("form", FORMS[1:])
def test_each_form_agrees_with_duckdb_and_the_truth(extracts, project, form):
    project.run("co2", YEAR, data=extracts.folder(form), raise_to_totals=form == "no-readings")
    with_duckdb(extracts.folder(form), YEAR, project.folder / "duckdb")
    assert "has the same g/km" in check_agreement(project.folder / "duckdb", project.outputs)
    assert f"in {YEAR}" in check_kilometres(extracts, project.outputs)


def test_the_cluster_leaves_later_contestants_their_threads(monkeypatch):
    monkeypatch.setenv("OMP_NUM_THREADS", "7")
    before = dict(os.environ)
    with local_cluster():
        assert dict(os.environ) == before
