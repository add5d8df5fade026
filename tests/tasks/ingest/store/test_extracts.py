import shutil

import pytest

from tests.cars import a_car, by_plate, give_cars
from uitstoot.tasks.ingest.store import extracts, partitions
from uitstoot.tasks.results.stored import current


@pytest.fixture
def parsed(monkeypatch):
    names, parse = [], extracts._parse
    monkeypatch.setattr(extracts, "_parse", lambda source, *rest: names.append(source.name) or parse(source, *rest))
    return names


def test_an_extract_is_parsed_once_until_it_changes_or_is_damaged(project, parsed):
    give_cars(project, 2011, {"A": a_car()}).run("co2", 2011)
    project.run("co2", 2012)
    assert parsed == ["vehicles", "fuels", "odometer"]
    next((project.outputs / ".store").glob("fuels-*/all.parquet")).write_bytes(b"damaged")
    project.give(odometer="plate,date,reading\nA,20110101,100\nA,20120101,600\n")
    assert by_plate(project.run("co2", 2011))["A"]["km"] == 500
    assert parsed[3:] == ["fuels", "odometer"]


def test_the_store_is_private_and_bounded(project):
    give_cars(project, 2011, {"A": a_car()}).run("co2", 2011)
    folder = project.outputs / ".store"
    assert folder.stat().st_mode & 0o777 == 0o700
    with extracts.store_in_use(folder):
        extracts.trim_store(folder, 0)
    assert len(list(folder.glob("*/"))) == 3
    extracts.trim_store(folder, sum(file.stat().st_size for file in folder.glob("*/*")) - 1)
    assert sorted(path.name.split("-")[0] for path in folder.glob("*/")) == ["fuels", "odometer"]


def test_a_partitioned_store_gives_the_same_result(demo, project, monkeypatch):
    monkeypatch.setattr(partitions, "FLUSH_BYTES", 1)
    shutil.copytree(demo.data, project.data, dirs_exist_ok=True)
    summary = project.run("co2", 2006, buckets=5).table("summary")
    assert len(list(project.outputs.glob(".store/odometer-*/*-0.parquet"))) == partitions.PARTITIONS
    assert summary.equals(current(demo.outputs, 2006, "co2").table("summary"))
