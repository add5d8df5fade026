"""The product as it installs outside the checkout."""

import os
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

CHECKOUT = Path(__file__).parents[1]
PACKAGES = ("flows", "tasks", "schemas", "data")
PIP = [sys.executable, "-m", "pip", "--quiet", "--disable-pip-version-check"]
OFFLINE = ["--no-deps", "--no-index", "--no-build-isolation"]


@pytest.fixture(scope="module")
def source(tmp_path_factory):
    folder = tmp_path_factory.mktemp("source")
    for name in PACKAGES:
        shutil.copytree(CHECKOUT / name, folder / name, ignore=shutil.ignore_patterns("__pycache__", "inputs"))
    for name in ("pyproject.toml", "README.md"):
        shutil.copy(CHECKOUT / name, folder)
    return folder


def test_the_wheel_holds_every_file_and_runs_the_demo_in_an_empty_folder(source, served, tmp_path):
    files = {f"uitstoot/{file.relative_to(source)}" for name in PACKAGES for file in (source / name).rglob("*.*")}
    origin = source
    if shutil.which("git"):
        git = [
            "git",
            "-C",
            source,
            "-c",
            "user.name=test",
            "-c",
            "user.email=test@localhost",
            "-c",
            "commit.gpgsign=false",
        ]
        for command in (["init"], ["add", "."], ["commit", "-m", "All"]):
            subprocess.run([*git, *command], check=True, capture_output=True)
        origin = f"git+{source.as_uri()}"
    subprocess.run([*PIP, "wheel", *OFFLINE, "--wheel-dir", tmp_path, origin], check=True, capture_output=True)
    (wheel,) = tmp_path.glob("*.whl")
    assert {name for name in zipfile.ZipFile(wheel).namelist() if name.startswith("uitstoot/")} == files
    site, empty = tmp_path / "site", tmp_path / "empty"
    subprocess.run([*PIP, "install", *OFFLINE, "--target", site, wheel], check=True, capture_output=True)
    empty.mkdir()
    options = {"cwd": empty, "capture_output": True, "text": True, "check": True, "timeout": 240}
    options["env"] = os.environ | {"PYTHONPATH": str(site), "PREFECT_HOME": str(served.home)}
    where = "import uitstoot.tasks, uitstoot.data; print(uitstoot.tasks.__file__, uitstoot.data.__file__)"
    assert subprocess.run([sys.executable, "-c", where], **options).stdout.count(str(site)) == 2
    told = subprocess.run([site / "bin" / "uitstoot", "demo", "--cars", "500", "--report"], **options).stdout
    assert ("published, SYNTHETIC" in told, "Warnings" in told, len(told.splitlines()) < 50) == (True, False, True)
    assert Path(told.splitlines()[-1].removeprefix("The report is ")).is_file()
    years = [
        [int(one.parent.name[5:]) for one in sorted(empty.glob(f"outputs/year=*/{flow}"))]
        for flow in ("leakage", "spills")
    ]
    assert years == [[1990, 1995, 2000, 2005, 2006, 2010, 2013, 2014], [1985, 1990, 1995, 2000, 2005, 2006]]
    assert [path.name for path in empty.iterdir()] == ["outputs"]


def test_make_run_keeps_the_demo_apart_from_real_results():
    planned = subprocess.run(
        ["make", "-sn", "-o", "install", "run"], cwd=CHECKOUT, capture_output=True, text=True
    ).stdout
    assert planned.split()[1:] == ["demo", "--report", "--outputs", "outputs/demo"]
