"""Tells the form of a file by its content, whatever its name."""

import re

from uitstoot.schemas.errors import InputError
from uitstoot.tasks.ingest.format.blocks import RawTable
from uitstoot.tasks.ingest.format.decoding import Text
from uitstoot.tasks.ingest.format.delimited import Delimited
from uitstoot.tasks.ingest.format.excel import sheets_of
from uitstoot.tasks.ingest.format.header_row import Scorer
from uitstoot.tasks.ingest.format.json_records import Records
from uitstoot.tasks.ingest.format.parquet import Parquet
from uitstoot.tasks.ingest.format.parts import Part


def open_tables(part: Part, scorer: Scorer) -> list[RawTable]:
    """The file's table, or each sheet of a workbook."""
    magic = part.head(4)
    if magic == b"PAR1":
        return [Parquet(part)]
    if magic == b"PK\x03\x04":
        return [*sheets_of(part, scorer)]
    text = Text(part)
    start = next(text.chunks(1 << 16), b"").lstrip()
    if not start:
        raise InputError(f"{part.name}: the file is empty. Download or save it again.")
    if re.match(rb'\{\s*["}]|\[\s*[\[{\]]', start):
        return [Records(text)]
    if re.match(rb"(?i)<(!doctype|html|\?xml)", start):
        raise InputError(f"{part.name}: this is a web page or XML, not a table. Download it as CSV or JSON.")
    return [Delimited(text, scorer)]
