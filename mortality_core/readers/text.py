"""The one place where a file's bytes become text."""

import codecs
import unicodedata
from pathlib import Path

from mortality_core.errors import DataError

_LARGEST_FILE = 100 * 2**20
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_text(path: Path, most_bytes: int | None = None) -> str:
    """The file, or its start, with plain line ends and one spelling for each accent.

    Text that is neither marked nor UTF-8 is taken as Windows-1252. A wrong guess there can
    misspell a name, and cannot change a number.
    """
    try:
        with path.open("rb") as file:
            raw = file.read(most_bytes or _LARGEST_FILE + 1)
    except OSError as error:
        raise DataError(
            f"{path.name} cannot be opened ({error.strerror}). Check the path."
        ) from None
    if len(raw) > _LARGEST_FILE:
        raise DataError(
            f"{path.name} is over {_LARGEST_FILE >> 20} MB. Give one population's file."
        )
    encoding = next((name for mark, name in _MARKS if raw.startswith(mark)), "utf-8-sig")
    try:
        text = codecs.getincrementaldecoder(encoding)().decode(raw, final=most_bytes is None)
    except UnicodeError:
        text = raw.decode("cp1252", errors="replace")
    return unicodedata.normalize("NFC", text).replace("\r\n", "\n").replace("\r", "\n")
