"""Which Python `make` takes, tried with scripts that stand in for interpreters."""

import shutil
import subprocess
import sys
from pathlib import Path

import pytest

CHECKOUT = Path(__file__).parents[1]
# The Makefile's own question is put to a real Python, which gives the script's version as its own.
INTERPRETER = """#!/bin/sh
case $1 in
    --version) echo Python {version} ;;
    -c) exec "{python}" -IS -c "import sys; sys.version_info = {version_info}; $2" ;;
    -m) mkdir -p .venv/bin && cp "$0" .venv/bin/python && cp "$0" .venv/bin/pip ;;
esac
"""


@pytest.fixture(autouse=True)
def _checkout(tmp_path):
    for name in ("Makefile", "pyproject.toml"):
        shutil.copy(CHECKOUT / name, tmp_path)
    Path("bin").mkdir()
    for tool in ("make", "mkdir", "cp", "touch"):
        Path("bin", tool).symlink_to(shutil.which(tool))


def a_python(path, version):
    script = Path(path).absolute()
    script.parent.mkdir(parents=True, exist_ok=True)
    version_info = tuple(map(int, version.split(".")))
    script.write_text(INTERPRETER.format(version=version, version_info=version_info, python=sys.executable))
    script.chmod(0o755)
    return script


def make(*arguments):
    only_the_scripts = {"PATH": str(Path("bin").absolute())}
    return subprocess.run(["make", *arguments], env=only_the_scripts, capture_output=True, text=True)


def installed_version():
    assert Path(".venv/.installed").exists()
    return subprocess.check_output([".venv/bin/python", "--version"], text=True).split()[1]


@pytest.mark.parametrize("goal", ["run", "test"])
def test_an_old_python_is_explained_before_anything_is_made(goal):
    old = a_python("bin/python3", "3.10.12")
    ended = make(goal)
    assert ended.stderr.splitlines()[:2] == [
        f"uitstoot needs Python 3.11 or later, and {old} is Python 3.10.12.",
        f"Install one, or name one that you have: make {goal} PYTHON=/path/to/python3.11",
    ]
    assert (ended.returncode, Path(".venv").exists()) == (2, False)


def test_a_named_python_that_is_absent_is_not_swapped_for_another():
    a_python("bin/python3", "3.11.0")
    assert "and python3.12 was not found." in make("PYTHON=python3.12").stderr


def test_a_newer_python_is_found_beside_an_old_python3_and_replaces_its_venv():
    for path in ("bin/python3", ".venv/bin/python", ".venv/bin/pip"):
        a_python(path, "3.9.6")
    a_python("bin/python3.13", "3.13.1")
    assert (make().stderr, installed_version()) == ("", "3.13.1")


def test_a_venv_that_works_needs_no_python_on_the_path():
    a_python("bin/python3", "3.9.6")
    make(f"PYTHON={a_python('elsewhere/python', '3.11.0')}")
    assert (make(".venv/.developing").stderr, installed_version()) == ("", "3.11.0")
