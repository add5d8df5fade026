"""Any text file as chunks of UTF-8."""

import codecs
from collections.abc import Iterator

import charset_normalizer

from uitstoot.schemas.errors import InputError
from uitstoot.tasks.ingest.declaring import UndeclaredError, line
from uitstoot.tasks.ingest.format.parts import Part

ENCODINGS = {"utf-8": "UTF-8", "utf-16": "UTF-16", "utf-32": "UTF-32", "cp1252": "Windows-1252"}
# What the encoding is told from: the head of a register, and all of any table of totals.
REGISTER_SAMPLE_BYTES, SAMPLE_BYTES = 1 << 20, 256 << 20
POINTERS = (b"version https://git-lfs.", b"/annex/objects/")
UNREAD_FORMS = {
    b"\xd0\xcf\x11\xe0": "an old or locked Excel workbook",
    b"%PDF": "a PDF",
    b"BZh9": "a bzip2 archive",
    b"\xfd7zX": "an xz archive",
    b"7z\xbc\xaf": "a 7-Zip archive",
    b"\x28\xb5\x2f\xfd": "a Zstandard archive",
}


class Text:
    def __init__(self, part: Part, forms: str = "CSV, Parquet, .xlsx or JSON") -> None:
        self.part, self._head = part, part.head(4096)
        if self._head.lstrip(codecs.BOM_UTF8).startswith(POINTERS):
            raise InputError(
                f"{part.name}: this is a Git LFS or git-annex pointer, and not the data.\n"
                "Get the file itself, with `git lfs pull` or `git annex get`, or download it."
            )
        if form := UNREAD_FORMS.get(self._head[:4]):
            raise InputError(f"{part.name}: the file is {form}, which is not read. Give {forms}.")
        if not (encoding := part.encoding or _encoding_of(part)):
            raise self._not_in("UTF-8, UTF-16 or Windows-1252", "cp850", "mac-roman", "latin-1")
        self._codec = codecs.lookup(encoding).name
        self.encoding = ENCODINGS.get(self._codec, encoding)
        # It can be read from any line on, and its ASCII needs no decoding.
        self.is_plain = self._codec in ("utf-8", "cp1252")
        if self.is_plain and self._head.count(0) > len(self._head) // 20:
            problem = f"{part.name}: the file is binary, or UTF-16 without its mark.\nGive {forms}"
            raise UndeclaredError(f"{problem}, or declare its encoding.", *self._as_utf_16())

    def chunks(self, size_bytes: int, span: range | None = None) -> Iterator[bytes]:
        """Valid UTF-8 with `\\n` for each line end, cut between any two characters."""
        held = b""
        for chunk in self._utf8(size_bytes, span):
            chunk, held = held + chunk if held else chunk, b""
            if b"\r" in chunk:
                if chunk.endswith(b"\r"):
                    chunk, held = chunk[:-1], b"\r"
                chunk = chunk.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
            yield chunk
        if held:
            yield b"\n"

    def _utf8(self, size_bytes: int, span: range | None) -> Iterator[bytes]:
        # A stray byte mostly lies in a column that is not read, such as the make.
        errors = "replace" if self._codec == "cp1252" or (self.part.is_streamed and self.is_plain) else "strict"
        decoder = codecs.getincrementaldecoder(self._codec)(errors)
        try:
            for chunk in self.part.chunks(size_bytes, span):
                is_ascii = self.is_plain and not decoder.getstate()[0] and chunk.isascii()
                yield chunk if is_ascii else decoder.decode(chunk).encode().removeprefix(codecs.BOM_UTF8)
            yield decoder.decode(b"", final=True).encode()
        except UnicodeError:
            found = ENCODINGS.get(codecs.lookup(_encoding_of(self.part) or "latin-1").name, "latin-1")
            raise self._not_in(self.encoding, found.lower()) from None

    def _not_in(self, encodings: str, *likely: str) -> InputError:
        return UndeclaredError(
            f"{self.part.name}: the file is not in {encodings}, or it is damaged or cut off.\n"
            "Download it again, save it as UTF-8, or declare its encoding.",
            *(self._as_utf_16() if b"\0" in self._head else [line("encoding", *likely)]),
        )

    def _as_utf_16(self) -> list[str]:
        """Latin text in UTF-16 has a zero in every other byte."""
        return [line("encoding", "utf-16-le" if self._head[0] else "utf-16-be")] if b"\0" in self._head[:2] else []


def _encoding_of(part: Part) -> str | None:
    size_bytes = REGISTER_SAMPLE_BYTES if part.is_streamed else SAMPLE_BYTES
    if len(sample := part.head(size_bytes)) == size_bytes:
        # Cut between two characters, whether they take one byte or four.
        sample = sample[: next((at for at in range(size_bytes - 4, 0, -4) if sample[at] < 0x80), 0)]
    # Figures are no prose, so it is given one sign to judge. Else it takes the UTF-8 of "CO₂" for Windows-1252.
    found = charset_normalizer.from_bytes(
        sample, cp_isolation=[*ENCODINGS, "latin_1"], preemptive_behaviour=False, steps=1, chunk_size=1
    ).best()
    # Latin-1 is Windows-1252 with the five bytes that this lacks.
    return found.encoding.replace("latin_1", "cp1252") if found else None
