"""Tells the form of a file by its content, whatever its name."""

import re
from contextlib import suppress

from uitstoot.schemas.errors import InputError
from uitstoot.tasks.ingest.format.blocks import RawTable
from uitstoot.tasks.ingest.format.decoding import Text
from uitstoot.tasks.ingest.format.delimited import Delimited
from uitstoot.tasks.ingest.format.excel import sheets_of
from uitstoot.tasks.ingest.format.header_row import Scorer
from uitstoot.tasks.ingest.format.json_records import Records
from uitstoot.tasks.ingest.format.parquet import Parquet, is_parquet
from uitstoot.tasks.ingest.format.parts import Part

ZIP_START, JSON_START = b"PK\x03\x04", rb'\{\s*["}]|\[\s*[\[{\]]'


def open_tables(part: Part, scorer: Scorer) -> list[RawTable]:
    """The file's table, or each sheet of a workbook."""
    if is_parquet(part):
        return [Parquet(part)]
    if part.head(4) == ZIP_START:
        return [*sheets_of(part, scorer)]
    text = Text(part)
    start = _start_of(text)
    if not start:
        raise InputError(f"{part.name}: the file is empty. Download or save it again.")
    if re.match(JSON_START, start):
        return [Records(text)]
    if re.match(rb"(?i)<(!doctype|html|\?xml)", start):
        raise InputError(f"{part.name}: this is a web page or XML, not a table. Download it as CSV or JSON.")
    return [Delimited(text, scorer)]


def is_plain_delimited(part: Part) -> bool:
    """Whether it is CSV or its kin, in an encoding that can be read from any line on."""
    with suppress(InputError):
        text = Text(part)
        return text.is_plain and not (part.head(4) == ZIP_START or re.match(JSON_START, _start_of(text)))
    return False


def _start_of(text: Text) -> bytes:
    return next(text.chunks(1 << 16), b"").lstrip()
