"""Plates stay text, in one spelling. A pseudonym is left as it is."""

import polars as pl

LENGTH, SIGNS = 6, b"0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZ"
PADDING = " \t\n\u00a0\ufeff\0"


def normalise(text: pl.Series) -> pl.Series:
    """`ab-12-cd` is `AB12CD`. Any other shape may be a pseudonym, in which case and dashes count."""
    if (text.str.len_bytes() == LENGTH).all() and not text.str.join().item().encode().translate(None, delete=SIGNS):
        return text
    # Most cells are a plate as it should be, or too long for one, with nothing around them.
    is_plain = text.str.contains(f"^(?:[0-9A-Z]{{{LENGTH}}}$|[0-9A-Za-z]{{{LENGTH + 1}}})") & (
        text.str.strip_chars_end(PADDING).str.len_bytes() == text.str.len_bytes()
    )
    others = (~is_plain).arg_true()
    return text.clone().scatter(others, _respelt(text.gather(others))) if len(others) else text


def _respelt(text: pl.Series) -> pl.Series:
    trimmed = pl.first().str.strip_chars(PADDING)
    bare = trimmed.str.normalize("NFKC").str.replace_all(r"[\s\-‐‑–]", "")
    missing = trimmed.str.to_uppercase().is_in(["", "0", ".", "-", "NA", "N/A", "NULL", "NAN", "NONE", "N.V.T."])
    # Different plates can look alike once Excel has taken 12E345 for a number, or a byte did not fit the encoding.
    mangled = trimmed.str.contains(r"^\d([.,]\d+)?E\+\d+$|\uFFFD")
    plate = (
        pl.when(bare.str.contains(f"^[0-9A-Za-z]{{{LENGTH}}}$"))
        .then(bare.str.to_uppercase())
        .when(~missing & ~mangled)
        .then(trimmed)
    )
    return text.to_frame().select(plate).to_series()
