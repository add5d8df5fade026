"""Any text file as blocks of whole lines in UTF-8. Clean UTF-8 passes through as it is."""

import codecs
from collections.abc import Iterator

from uitstoot.schemas.errors import InputError
from uitstoot.tasks.ingest.format.parts import Part

MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
POINTERS = (b"version https://git-lfs.", b"/annex/objects/")
UNREAD_FORMS = {
    b"\xd0\xcf\x11\xe0": "an old or locked Excel workbook",
    b"%PDF": "a PDF",
    b"BZh9": "a bzip2 archive",
    b"\xfd7zX": "an xz archive",
    b"7z\xbc\xaf": "a 7-Zip archive",
    b"\x28\xb5\x2f\xfd": "a Zstandard archive",
}


def _as_windows_1252(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error("uitstoot-windows-1252", _as_windows_1252)


class Text:
    def __init__(self, part: Part, forms: str = "CSV, Parquet, .xlsx or JSON") -> None:
        self.part = part
        head = part.head(4096)
        if head.lstrip(codecs.BOM_UTF8).startswith(POINTERS):
            raise InputError(
                f"{part.name}: this is a Git LFS or git-annex pointer, and not the data.\n"
                "Get the file itself, with `git lfs pull` or `git annex get`, or download it."
            )
        self._wide = _wide_encoding(head)
        if not self._wide and (head[:4] in UNREAD_FORMS or head.count(0) > len(head) // 20):
            form = UNREAD_FORMS.get(head[:4], "binary")
            raise InputError(f"{part.name}: the file is {form}, which is not read. Give {forms}.")
        self.encoding = (self._wide or "utf-8").upper()

    @property
    def is_wide(self) -> bool:
        return self._wide is not None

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
        errors = "strict" if self._wide else "uitstoot-windows-1252"
        decoder = codecs.getincrementaldecoder(self._wide or ("utf-8" if span and span.start else "utf-8-sig"))(errors)
        try:
            for number, chunk in enumerate(self.part.chunks(size_bytes, span)):
                held = decoder.getstate()[0]
                if not self._wide and not held and chunk.isascii():
                    if number == 0:
                        decoder.decode(chunk[:4])
                    yield chunk
                    continue
                decoded = decoder.decode(chunk).encode()
                if not self._wide and len(decoded) > len(held) + len(chunk):
                    self.encoding = "Windows-1252"
                yield decoded
            if last := decoder.decode(b"", final=True).encode():
                self.encoding = "Windows-1252"
            yield last
        except UnicodeError:
            raise InputError(
                f"{self.part.name}: the file starts as {self.encoding} but is damaged or cut off. "
                "Download or save it again."
            ) from None


def _wide_encoding(head: bytes) -> str | None:
    for mark, encoding in MARKS:
        if head.startswith(mark):
            return encoding
    # Without a mark, Latin text in UTF-16 has a zero in every other byte.
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) * 0.4 and min(even, odd) <= len(head) * 0.02:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None
