"""Which product made a result."""

from functools import cache
from importlib.metadata import version
from importlib.resources import files
from pathlib import Path

from uitstoot.tasks.system.checksums import digest, sha256_of

DECIDING_FILES = (
    *((package, "*.py") for package in ("flows", "tasks", "schemas")),
    ("data", "published/*.csv"),
    ("data", "tables/*.toml"),
)
# They parse, add up and draw the random numbers.
DECIDING_LIBRARIES = ("polars", "pyarrow", "numpy")


def product_version() -> str:
    return version("uitstoot")


def library_versions() -> dict[str, str]:
    return {library: version(library) for library in DECIDING_LIBRARIES}


@cache
def code_sha256() -> str:
    """Of the code and the shipped data, so that an edit reruns a flow even without a new version number."""
    sums = list(library_versions().values())
    for package, pattern in DECIDING_FILES:
        root = Path(str(files(f"uitstoot.{package}")))
        sums += [sha256_of(file) for file in sorted(root.rglob(pattern))]
    return digest(sums)
