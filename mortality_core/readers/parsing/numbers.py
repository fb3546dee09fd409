"""Numbers as people write them. What a comma or a point means is decided for a whole table."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from mortality_core.arrays import Grid, Mask
from mortality_core.errors import DataError
from mortality_core.readers.parsing import limits
from mortality_core.readers.parsing.array_types import Texts
from mortality_core.readers.parsing.questions import ReadLog
from mortality_core.wording import counted, quoted

_BLANK = pa.array(["", "."])
_MISSING = (
    r"^(?:\.{0,6}|…|:(?: ?[a-z]{1,3})?|\*+|x|\?|\[[a-z]\]|#?n[./]?a\.?|nan|null|none|<na>|missing"
    r"|#div/0!"
    r"|suppressed|unreliable|confidential|unknown|not (?:applicable|available|stated))$"
)
_DASH = r"^[-–—−]$"
# Not k or m, which would multiply.
_FLAG = r"(?:\s+[bcdefinprsuz]{1,3}|\s*\((?:[a-z]|[Uu]nreliable)\)|\s*\[[a-z]\]|\*+)$"
_SPACERS = r"[ \x{a0}\x{202f}\x{2009}'’]"
_NAMES = {".": "point", ",": "comma"}
_SHOWS_POINT = r"^-?0\.\d|\.(?:\d\d?|\d{4,})$"
_SAMPLE = 200


def _number_pattern(decimal: str) -> str:
    mark, group = (r"\.", ",") if decimal == "." else (",", r"\.")
    whole = (
        rf"\d+|[1-9]\d{{0,2}}(?:{group}\d{{3}})+|[1-9]\d{{0,2}}(?:{_SPACERS}\d{{3}})+"
        rf"|[1-9]\d?(?:{group}\d\d)+{group}\d{{3}}"
    )
    return (
        rf"^[-+]?(?:(?:\d+{mark}?\d*|{mark}\d+)[eE][-+]?\d+|(?:{whole})(?:{mark}\d*)?|{mark}\d+)$"
    )


def _matching(cells: Texts, pattern: str, *, any_case: bool = False) -> Mask:
    found = pc.match_substring_regex(cells, pattern, ignore_case=any_case)
    return np.asarray(found.to_numpy(zero_copy_only=False))


def _are_out_of_range(values: Grid) -> Mask:
    size = np.abs(values)
    return (size > limits.MAX_NUMBER) | ((size < limits.MIN_NUMBER) & (size > 0))


def look_like_numbers(cells: Texts) -> Mask:
    """A mask of the cells that are numbers, with either decimal mark and perhaps a flag."""
    bare = pc.replace_substring_regex(cells, _FLAG, "")
    return _matching(bare, r"^[-+−]?[.,]?\d[\d.,'’ \x{a0}\x{202f}\x{2009}]*(?:[eE][-+]?\d+|%)?$")


def look_missing(cells: Texts) -> Mask:
    """A mask of the cells that are blank, a dash, or a sign of a missing value such as NA."""
    return _matching(cells, _MISSING, any_case=True) | _matching(cells, _DASH)


@dataclass(frozen=True)
class NumberParser:
    """Reads the cells of one table that hold counts or rates, given a column after another."""

    cells: Texts
    typed: Mask | None
    columns: int
    separator: str
    where: Callable[[int], str]
    """The place and content of a cell, to start a sentence."""
    label: str

    def read(self, log: ReadLog, others: Texts) -> Grid:
        """The numbers, with NaN where missing. `others`, from nearby, may show the decimal mark."""
        plain = self.plain()
        return self._formatted(log, others) if plain is None else plain

    def plain(self) -> Grid | None:
        """The numbers, read quickly, if they are written as a computer would. Otherwise None."""
        try:
            blank = pc.is_in(self.cells, _BLANK)
            known = pc.if_else(blank, None, self.cells) if blank.true_count else self.cells
            values = np.asarray(known.cast(pa.float64()).to_numpy(zero_copy_only=False))
        except pa.ArrowInvalid:
            return None
        if _are_out_of_range(values).any():
            return None
        sample = self.cells.take(np.arange(0, len(values), len(values) // _SAMPLE + 1))
        shows_point = self.typed is None and _matching(sample, _SHOWS_POINT).any()
        if self.separator == "," or shows_point or not self._written(r"\.\d{3}$").any():
            return values
        return None

    def _written(self, pattern: str) -> Mask:
        """A mask of the cells that match, among those that were stored as text."""
        found = _matching(self.cells, pattern)
        return found if self.typed is None else found & ~self.typed

    def _formatted(self, log: ReadLog, others: Texts) -> Grid:
        cells = pc.replace_substring(self.cells, "−", "-")
        missing = _matching(cells, _MISSING, any_case=True)
        dashes = _matching(cells, _DASH)
        if (flagged := _matching(cells, _FLAG) & ~missing).any():
            cells = pc.replace_substring_regex(cells, _FLAG, "")
            log.note(
                f"{self.label} has flags, as in {quoted(self._text(flagged))}, on "
                f"{counted(int(flagged.sum()), 'number')}. The numbers were kept."
            )
        typed = np.zeros(len(cells), bool) if self.typed is None else self.typed & ~missing
        written = ~(missing | dashes | typed)
        fits = {mark: _matching(cells, _number_pattern(mark)) & written for mark in _NAMES}
        self._refuse(
            written & ~fits["."] & ~fits[","],
            "That is not a number. Give one, or leave the cell empty if it is missing.",
        )
        decimal = self._decimal(cells, fits, log, others)
        self._refuse(
            written & ~fits[decimal],
            f"The other numbers mark decimals with a {_NAMES[decimal]}. Write them all one way.",
        )
        bare = pc.replace_substring_regex(cells, f"{_SPACERS}|[{'.,'.replace(decimal, '')}]", "")
        bare = pc.if_else(typed, cells, pc.replace_substring(bare, ",", "."))
        values = np.array(
            pc.if_else(written | typed, bare, None).cast(pa.float64()).to_numpy(False)
        )
        self._refuse(
            _are_out_of_range(values), "That is too large or too small. Give a count or a rate."
        )
        if dashes.any():
            text = f"{self.where(int(dashes.argmax()))}. Does a dash mean zero, or missing?"
            values[dashes] = 0.0 if log.ask("dash", text) == "zero" else np.nan
        return values

    def _decimal(self, cells: Texts, fits: dict[str, Mask], log: ReadLog, others: Texts) -> str:
        """The decimal mark: the one that some cell proves, or a hint suggests, or the user
        gives."""
        proofs = {mark: fits[mark] & ~fits[other] for mark, other in (".,", ",.")}
        either = fits["."] & fits[","] & _matching(cells, "[.,]")
        mark = max(proofs, key=lambda each: proofs[each].sum())
        if not either.any():
            return mark
        example = self._text(either)
        if not proofs[mark].any():
            text = f"{self.where(int(either.argmax()))}, which can be read in two ways."
            if log.answers.decimal or not (found := self._hint(cells, either, others)):
                return str(log.ask("decimal", f"{text} What marks decimals?"))
            mark, reason = found
            log.ask("decimal", f"{text} What marks decimals?", assumed=mark)
        else:
            reason = f"it also holds {quoted(self._text(proofs[mark]))}"
        kind = "decimals" if mark in example else "thousands"
        used = "," if "," in example else "."
        log.note(
            f"In {self.label}, the {_NAMES[used]} of {quoted(example)} was taken to mark {kind}, "
            f"since {reason}."
        )
        return mark

    def _hint(self, cells: Texts, either: Mask, others: Texts) -> tuple[str, str] | None:
        """A likely decimal mark and the reason for it, where every cell fits both."""
        proofs = {
            mark: _matching(others, _number_pattern(mark))
            & ~_matching(others, _number_pattern(other))
            for mark, other in (".,", ",.")
        }
        if proofs["."].any() != proofs[","].any():
            mark = "." if proofs["."].any() else ","
            return mark, f"it also holds {quoted(str(others[int(proofs[mark].argmax())]))}"
        commas = either & _matching(cells, ",")
        if commas.any() and (either & ~commas).any():
            return None
        if self.separator == "," and not commas.any():
            return ".", "commas separate its columns"
        # Fixed decimals would not print 12, and free decimals would not print 1,230.
        whole = _matching(cells, r"^[1-9]\d{0,2}$").reshape(self.columns, -1).any(axis=1)
        padded = (either & _matching(cells, "0$")).reshape(self.columns, -1).any(axis=1)
        if (whole & padded).any():
            return "." if commas.any() else ",", "smaller numbers in its column have no decimals"
        return None

    def _text(self, chosen: Mask) -> str:
        return str(self.cells[int(chosen.argmax())])

    def _refuse(self, wrong: Mask, cure: str) -> None:
        if count := int(wrong.sum()):
            more = f" There are {count:,} such cells." if count > 1 else ""
            raise DataError(f"{self.where(int(wrong.argmax()))}. {cure}{more}")
