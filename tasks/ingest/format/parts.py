"""From a path to the files in it: a folder of parts, a zip archive, a gzip stream."""

import gzip
import io
import re
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path, PurePath
from typing import IO

from uitstoot.schemas.errors import InputError
from uitstoot.tasks.ingest import limits

TABLE_SUFFIXES = frozenset(
    {".csv", ".tsv", ".tab", ".txt", ".parquet", ".pq", ".xlsx", ".xlsm", ".xls", ".ods"}
    | {".json", ".jsonl", ".ndjson", ".geojson", ".gz", ".zip", ".bz2", ".xz", ".zst", ".7z"}
    | {".gpkg", ".shp", ".topojson"}
)
BESIDE_A_SHAPEFILE = (".shx", ".dbf", ".prj", ".cpg")
Opener = Callable[[], AbstractContextManager[IO[bytes]]]


@dataclass(frozen=True)
class Part:
    name: str
    path: Path
    opener: Opener
    packing: tuple[str, ...] = ()
    # As declared.
    encoding: str | None = None
    # Of a register, which is too large to hold.
    is_streamed: bool = False

    def chunks(self, size_bytes: int, span: range | None = None) -> Iterator[bytes]:
        packed_bytes, seen_bytes = self.path.stat().st_size, 0
        with self.faults_explained(), self.opener() as stream:
            if span:
                stream.seek(span.start)
            while chunk := stream.read(min(size_bytes, len(span) - seen_bytes) if span else size_bytes):
                seen_bytes += len(chunk)
                check_unpacked(self.name, seen_bytes, packed_bytes)
                yield chunk

    def head(self, size_bytes: int) -> bytes:
        with self.faults_explained(), self.opener() as stream:
            return stream.read(size_bytes)

    def seekable(self) -> Path | io.BytesIO:
        return io.BytesIO(in_memory(self.name, self.chunks(8 << 20))) if self.packing else self.path

    @contextmanager
    def faults_explained(self) -> Iterator[None]:
        try:
            yield
        except (EOFError, zlib.error, gzip.BadGzipFile, zipfile.BadZipFile, NotImplementedError) as error:
            raise InputError(f"{self.name}: the archive is damaged or cut off ({error}). Download it again.") from None


def in_memory(name: str, chunks: Iterator[bytes]) -> bytes:
    content = bytearray()
    for chunk in chunks:
        content += chunk
        if len(content) > limits.IN_MEMORY_BYTES:
            raise InputError(
                f"{name}: it is over the limit of {limits.IN_MEMORY_BYTES >> 30} GiB for a file that is read into "
                "memory. Unpack it, save it as CSV, or simplify its shapes."
            )
    return bytes(content)


def check_unpacked(name: str, unpacked_bytes: int, packed_bytes: int) -> None:
    too_dense = unpacked_bytes > max(limits.UNPACK_RATIO_FROM_BYTES, limits.UNPACK_RATIO * packed_bytes)
    if too_dense or unpacked_bytes > limits.UNPACKED_BYTES:
        raise InputError(
            f"{name}: it unpacks to more than the limit, which is {limits.UNPACKED_BYTES >> 30} GiB and "
            f"{limits.UNPACK_RATIO} times its packed size. If it really is a table, unpack it yourself."
        )


def files_of(path: Path) -> list[Path]:
    """The files that make up an input."""
    if path.is_file():
        siblings = path.parent.iterdir() if path.suffix.lower() == ".shp" else ()
        return [
            path,
            *sorted(one for one in siblings if one.stem == path.stem and one.suffix.lower() in BESIDE_A_SHAPEFILE),
        ]
    if not path.exists():
        raise InputError(f"{path}: there is no such file or folder. Check the path.")
    if not path.is_dir():
        raise InputError(f"{path}: this is a pipe or a device, which can be read only once. Save it to a file.")
    names = [str(file.relative_to(path)) for file in path.rglob("*") if not file.is_dir()]
    return [path / name for name in _tables_among(names, str(path))]


def parts_of(path: Path, encoding: str | None = None, *, is_streamed: bool = False) -> list[Part]:
    parts = []
    for file in files_of(path):
        name = file.name if file == path else str(file.relative_to(path.parent))
        parts += _unpack(Part(name, file, partial(_open, file)))
    return [replace(part, encoding=encoding, is_streamed=is_streamed) for part in parts]


def _tables_among(names: list[str], container: str) -> list[str]:
    """All but hidden files and notes. Anything else must read as a part, so that none is left out unseen."""

    def is_table(name: PurePath) -> bool:
        hidden = any(part.startswith((".", "_", "~$")) for part in name.parts)
        note = name.suffix.lower() in (".md", ".pdf", ".crc", ".sha256", ".md5")
        return not (hidden or note or re.match(r"(?i)(readme|leesmij|licen[cs]e|thumbs\.db)", name.name))

    tables = sorted(name for name in names if is_table(PurePath(name)))
    if not tables:
        raise InputError(f"{container}: it holds no table. Put the parts of the input in it.")
    if len(tables) > limits.PARTS:
        raise InputError(f"{container}: it holds more than the limit of {limits.PARTS:,} parts. Join them.")
    return tables


def _unpack(part: Part) -> list[Part]:
    magic = part.head(4)
    if not magic.startswith((b"\x1f\x8b", b"PK\x03\x04", b"PK\x05\x06")):
        return [part]
    members = [] if magic.startswith(b"\x1f\x8b") else _members(part)
    if "xl/workbook.xml" in members:
        return [part]
    if len(part.packing) >= limits.ARCHIVE_DEPTH:
        raise InputError(
            f"{part.name}: archives are nested past the limit of {limits.ARCHIVE_DEPTH}. Unpack it yourself."
        )
    if magic.startswith(b"\x1f\x8b"):
        return _unpack(Part(part.name, part.path, partial(_gunzip, part), (*part.packing, "gzip")))
    if "content.xml" in members:
        raise InputError(f"{part.name}: OpenDocument files are not read. Save it as .xlsx or CSV.")
    inner = (
        Part(f"{part.name}/{name}", part.path, partial(_unzip, part, name), (*part.packing, "zip"))
        for name in _tables_among(members, part.name)
    )
    return [unpacked for member in inner for unpacked in _unpack(member)]


def _members(part: Part) -> list[str]:
    try:
        with part.faults_explained(), zipfile.ZipFile(part.seekable()) as archive:
            entries = [entry for entry in archive.infolist() if not entry.is_dir()]
    except ValueError as error:
        raise InputError(f"{part.name}: the archive is damaged ({error}). Download it again.") from None
    if any(entry.flag_bits & 1 for entry in entries):
        raise InputError(f"{part.name}: the archive has a password. Unpack it yourself.")
    if any(entry.header_offset < 0 for entry in entries):
        raise InputError(f"{part.name}: the archive is damaged. Download it again.")
    check_unpacked(part.name, sum(entry.file_size for entry in entries), part.path.stat().st_size)
    names = [entry.filename for entry in entries]
    if len(set(names)) < len(names):
        raise InputError(f"{part.name}: two files in the archive have one name. Pack it again.")
    return names


def _open(file: Path) -> IO[bytes]:
    return file.open("rb")


@contextmanager
def _gunzip(part: Part) -> Iterator[IO[bytes]]:
    with part.opener() as packed, gzip.GzipFile(fileobj=packed, mode="rb") as stream:
        yield stream  # type: ignore[misc]  # GzipFile is a binary file in all but its stub


@contextmanager
def _unzip(part: Part, name: str) -> Iterator[IO[bytes]]:
    with zipfile.ZipFile(part.seekable()) as archive, archive.open(name) as stream:
        yield stream
