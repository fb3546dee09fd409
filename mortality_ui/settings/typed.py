"""Numbers in text that a user has typed. Nothing is ever evaluated."""

import re

from mortality_core import SettingsError
from mortality_core.wording import quoted

_NUMBER = re.compile(r"[+-]?(\d{1,15}(\.\d*)?|\.\d+)(e[+-]?\d{1,2})?", re.ASCII | re.IGNORECASE)
_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2}(,\d{3})+(\.\d*)?")


def number_in(text: str, what: str) -> float:
    """The number in `text`, which may have a decimal point or comma.

    A comma that could mark thousands is refused. `what` names the number in the error.
    """
    plain = text.strip().replace("−", "-")
    if _THOUSANDS.fullmatch(plain):
        raise SettingsError(
            f"{what} is {quoted(text)}, whose comma could mark thousands or decimals. Write it "
            "with no comma."
        )
    if not _NUMBER.fullmatch(plain := plain.replace(",", ".")):
        found = quoted(text) if text.strip() else "empty"
        raise SettingsError(f"{what} is {found}. Write a number, such as 0.25.")
    return float(plain)
