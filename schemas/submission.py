"""`submission.json`: what a frozen submission holds. Its folder is laid out as the outputs are."""

from datetime import datetime
from typing import Any

from pydantic import BaseModel

from uitstoot.schemas.accepted import Accepted
from uitstoot.schemas.manifest import OutputRecord
from uitstoot.schemas.notes import Note


class FrozenFile(BaseModel):
    """An input or a parameter file, as the frozen results read it."""

    name: str
    # Where it lay.
    path: str
    sha256: str
    shipped: bool
    asked: bool
    # Within the submission. None if it is kept as its checksum only.
    kept_at: str | None
    why_not_kept: str | None


class FrozenResult(BaseModel):
    year: int
    flow: str
    result_id: str
    # Keys of the submission's `sources`.
    inputs: list[str]
    parameters: list[str]


class Submission(BaseModel):
    format_version: int
    product_version: str
    code_sha256: str
    libraries: dict[str, str]
    name: str
    created: datetime
    years: list[int]
    synthetic: bool
    # Of the command. Each result's own are in its manifest.
    settings: dict[str, Any]
    accepted: list[Accepted]
    open_warnings: list[Note]
    # The flow, the year, and why.
    not_run: list[tuple[str, int, str]]
    # In the order in which they are computed.
    results: list[FrozenResult]
    sources: dict[str, FrozenFile]
    # Every other file in its folder.
    files: dict[str, OutputRecord]
