"""Splits and converts the plain lines of a large CSV in one compiled pass.

Plain is narrow on purpose: a plate of six capitals and digits, a whole number, `20190913` or
`2019-09-13`, and any label. Every other line is only marked, and goes the ordinary way.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeVar

import numpy as np
import polars as pl
from numba import njit
from numpy.typing import NDArray

from uitstoot.schemas.fields import Kind

SKIP, PLATE, WHOLE, DATE, LABEL = range(5)
KINDS = {None: SKIP, "plate": PLATE, "whole": WHOLE, "number": WHOLE, "date": DATE}
BLANK, ODD = 0xFFFFFFFF, 0xFFFFFFFE
# Dates are counted from 1880, so that none is negative.
DAYS_TO_1970 = 32_872
LABEL_SLOTS, MOST_LABELS = 4096, 1024
QUOTE, LINE_END, DASH = b'"\n-'
DIGITS = np.full(256, 255, np.uint8)
DIGITS[list(b"0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZ")] = range(36)
# The first day of each month from 1880 up to 2100.
MONTHS = np.arange("1880-01", "2100-02", dtype="M8[M]").astype("M8[D]").astype(np.int64) + DAYS_TO_1970
Bytes = NDArray[np.uint8]
Numbers = NDArray[np.uint32]
Words = NDArray[np.uint64]
Function = TypeVar("Function")
# Unsigned, an index needs no check for counting from the end.
U = np.uint64
ONES = U(0x0101010101010101)
# Nothing is allocated in these functions, so they need not count references.
compiled: Callable[[Function], Function] = njit(nogil=True, cache=True, _nrt=False)  # type: ignore[call-overload]


@njit(inline="always")
def _number(data: Bytes, start: int, end: int, base: int) -> int:
    value = worst = 0
    for at in range(start, end):
        digit = int(DIGITS[data[U(at)]])
        value, worst = value * base + digit, max(worst, digit)
    return value if worst < base else ODD


@njit(inline="always")
def _pair(data: Bytes, at: int) -> int:
    tens, ones = U(data[U(at)]) - U(48), U(data[U(at + 1)]) - U(48)
    return int(np.int64(tens * U(10) + ones)) if (tens < U(10)) & (ones < U(10)) else ODD


@njit(inline="always")
def _date(data: Bytes, start: int, end: int) -> int:
    dashes = int(end - start == 10 and data[U(start + 4)] == DASH and data[U(start + 7)] == DASH)
    if end - start != 8 + 2 * dashes:
        return ODD
    year, day = _pair(data, start) * 100 + _pair(data, start + 2), _pair(data, end - 2)
    month = _pair(data, start + 4 + dashes)
    if not (1880 <= year < 2100 and 1 <= month <= 12):
        return ODD
    at = (year - 1880) * 12 + month - 1
    return int(MONTHS[U(at)]) + day - 1 if 1 <= day <= MONTHS[U(at + 1)] - MONTHS[U(at)] else ODD


@njit(inline="always")
def _label(data: Bytes, words: Words, start: int, end: int, labels: Numbers, column: int) -> int:
    """A hash table per column. A slot holds where its label first stood, its length and its number."""
    size = end - start
    slot = (size * 977 + data[U(start)] * 131 + data[U(start + size // 2)] * 31 + data[U(end - 1)]) % LABEL_SLOTS
    while labels[U(column), U(slot), 1]:
        if labels[U(column), U(slot), 1] == size:
            first, unlike = np.int64(labels[U(column), U(slot), 0]), False
            for at in range(0, size - 7, 8):
                unlike |= words[U(first + at)] != words[U(start + at)]
            for at in range(size - size % 8, size):
                unlike |= data[U(first + at)] != data[U(start + at)]
            if not unlike:
                return int(labels[U(column), U(slot), 2])
        slot = (slot + 1) % LABEL_SLOTS
    number = int(labels[column, LABEL_SLOTS, 2])
    if number == MOST_LABELS:
        return ODD
    labels[column, slot, 0], labels[column, slot, 1], labels[column, slot, 2] = start, size, number
    labels[column, LABEL_SLOTS, 2] = number + 1
    return number


@compiled
def _marks(word: np.uint64, sign: int) -> np.uint64:
    """The top bit of the first byte that is this sign, and perhaps of later ones."""
    unlike = word ^ (ONES * U(sign))
    return (unlike - ONES) & ~unlike & (ONES << U(7))


@njit(inline="always")
def _field_end(data: Bytes, words: Words, at: int, separator: int) -> int:
    """The next separator, line end or quote, eight bytes at a time."""
    while at < len(words):
        word = words[U(at)]
        marks = _marks(word, separator) | _marks(word, LINE_END) | _marks(word, QUOTE)
        if marks:
            # One for each byte below the lowest mark, added up in the top byte.
            return at + int(np.int64((((marks - U(1)) & ~marks) >> U(7) & ONES) * ONES >> U(56)))
        at += 8
    while data[U(at)] != separator and data[U(at)] != LINE_END and data[U(at)] != QUOTE:
        at += 1
    return at


@compiled
def _scan(
    data: Bytes,
    words: Words,
    separator: int,
    kinds: Bytes,
    values: Numbers,
    labels: Numbers,
    ends: Numbers,
    plain: Bytes,
) -> bool:
    """False if a quote is open at a line end, or stands inside a field. The data ends with a line end."""
    at = 0
    for line in range(len(ends)):
        field = column = 0
        is_plain = True
        while True:
            start, escaped = at, False
            if data[U(at)] == QUOTE:
                start = at = at + 1
                while data[U(at)] != QUOTE or data[U(at + 1)] == QUOTE:
                    if data[U(at)] == LINE_END:
                        return False
                    escaped |= data[U(at)] == QUOTE
                    at += 2 if data[U(at)] == QUOTE else 1
                end, at = at, at + 1
            else:
                end = at = _field_end(data, words, at, separator)
            kind = kinds[U(field)] if field < len(kinds) else SKIP
            if kind != SKIP:
                if start == end:
                    value = BLANK
                elif kind == PLATE:
                    value = _number(data, start, start + 6, 36) if end - start == 6 else ODD
                elif kind == WHOLE:
                    value = _number(data, start, end, 10) if end - start <= 9 else ODD
                elif kind == DATE:
                    value = _date(data, start, end)
                else:
                    value = ODD if escaped else _label(data, words, start, end, labels, column)
                values[U(column), U(line)] = value
                is_plain &= value != ODD
                column += 1
            field, at = field + 1, at + 1
            if data[U(at - 1)] == LINE_END:
                break
            if data[U(at - 1)] != separator:
                return False
        ends[U(line)], plain[U(line)] = at, is_plain and field == len(kinds)
    return True


@compiled
def _count_lines(data: Bytes) -> int:
    lines = np.uint32(0)
    for at in range(len(data)):
        lines = np.uint32(lines + (data[U(at)] == LINE_END))
    return int(lines)


@dataclass(frozen=True)
class Scanned:
    # The plain lines: `row`, and the cells under their positions. A plate is its number in base 36.
    cells: pl.DataFrame
    # Where each line ends, plain or not.
    ends: Numbers


def scan(block: bytes, separator: str, columns_of_file: list[Kind | None]) -> Scanned | None:
    """A column without a kind is only counted."""
    kinds = [KINDS.get(kind, LABEL) for kind in columns_of_file]
    data, wanted = np.frombuffer(block, np.uint8), [at for at, kind in enumerate(kinds) if kind != SKIP]
    lines = _count_lines(data)
    values, ends = np.empty((len(wanted), lines), np.uint32), np.empty(lines, np.uint32)
    labels, plain = np.zeros((len(wanted), LABEL_SLOTS + 1, 3), np.uint32), np.empty(lines, np.uint8)
    # The eight bytes from each place on.
    words = np.ndarray(max(len(block) - 7, 0), "<u8", block, strides=(1,))
    if not _scan(data, words, ord(separator), np.array(kinds, np.uint8), values, labels, ends, plain):
        return None
    rows = np.arange(1, lines + 1, dtype=np.uint32)
    if not plain.all():
        rows, values = rows[plain.view(np.bool_)], values[:, plain.view(np.bool_)]
    columns = [pl.Series("row", rows)]
    for at, numbers, slots in zip(wanted, values, labels, strict=True):
        cells = pl.Series(str(at), numbers)
        if numbers.max(initial=0) == BLANK:
            cells = cells.set(cells == BLANK, None)
        if kinds[at] == DATE:
            cells = (cells.cast(pl.Int32) - DAYS_TO_1970).cast(pl.Date)
        elif kinds[at] == LABEL:
            used = sorted(slots[slots[:, 1] > 0].tolist(), key=lambda slot: slot[2])
            cells = cells.cat.to(pl.Enum([block[first : first + size].decode() for first, size, _ in used]))
        columns.append(cells)
    return Scanned(pl.DataFrame(columns), ends)
