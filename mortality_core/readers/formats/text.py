"""The one place where a file's bytes become text."""

import codecs

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_INVISIBLE = ("\ufeff", "\u200b", "\u200e", "\u200f")


def as_utf8(raw: bytes, encoding: str | None = None, *, whole: bool = True) -> tuple[bytes, bool]:
    """Text whose lines end in a line feed, and whether its code page was guessed.

    Text that is neither marked nor UTF-8 is taken as `encoding`, or else as Windows-1252. A wrong
    guess there can misspell a name, and cannot change a number.
    """
    guessed, wide = False, _wide_encoding(raw)
    if wide or not raw.isascii():
        try:
            text = codecs.getincrementaldecoder(wide or "utf-8")().decode(raw, final=whole)
        except UnicodeError:
            text = raw.decode(wide or encoding or "cp1252", errors="replace")
            guessed = not (wide or encoding)
        for mark in _INVISIBLE:
            text = text.replace(mark, "")
        raw = text.encode(errors="replace")
    # A return before a line feed is trimmed with the cell, which is quicker than replacing it.
    if b"\r" in (start := raw[:100_000]) and start.count(b"\r") > start.count(b"\r\n") + 1:
        raw = raw.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    elif b"\n" not in raw:
        raw = raw.replace(b"\r", b"\n")
    # MS-DOS marked the end of a file.
    return raw.removesuffix(b"\x1a"), guessed


def _wide_encoding(raw: bytes) -> str | None:
    """The name of the UTF-16 or UTF-32 encoding that the bytes are in, if any."""
    for mark, name in _MARKS:
        if raw.startswith(mark):
            return name
    even, odd = raw[:400:2].count(0), raw[1:400:2].count(0)
    if max(even, odd) > len(raw[:400]) / 3 and min(even, odd) < 5:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None
