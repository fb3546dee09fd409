"""The Society of Actuaries' XTbML, and the checks that a table in any format must pass."""

import re
from typing import TypeVar
from xml.etree import ElementTree
from xml.etree.ElementTree import Element, SubElement

import numpy as np
import pandas as pd

from mortality_core.data.frames import OLDEST_AGE
from mortality_core.data.standard_table import StandardTable
from mortality_core.errors import DataError
from mortality_core.readers.formats.files import File
from mortality_core.readers.formats.text import as_utf8
from mortality_core.readers.parsing import limits
from mortality_core.readers.tables.metadata import metadata_text, with_metadata
from mortality_core.wording import brief, runs

T = TypeVar("T", pd.DataFrame, "pd.Series[float]")
_MAX_BYTES = 20 * limits.MEGABYTE
_SCALE = "Projection Scale"


def is_xml(file: File) -> bool:
    return b"<XTbML" in file.head(2000).replace(b"\0", b"")


def checked_table(
    name: str,
    *,
    q: "pd.Series[float] | None" = None,
    select: pd.DataFrame | None = None,
    improvement: pd.DataFrame | None = None,
) -> StandardTable:
    """A table or a scale with a row for every age, refused if its ages or rates cannot be."""
    name, notes = brief(name, 120), list[str]()

    def whole(table: T, low: float, high: float, cure: str) -> T:
        table = table.dropna(how="all").sort_index()
        values = table.to_numpy()
        if (
            table.empty
            or table.index.has_duplicates
            or not 0 <= table.index[0] <= table.index[-1] <= 2 * OLDEST_AGE
        ):
            raise DataError(
                f"{name} has no rates, or ages that repeat or cannot be. Check its ages."
            )
        if (wrong := (values < low) | (values > high)).any():
            raise DataError(
                f"{name} holds {values[wrong][0]:g}, outside {low:g} to {high:g}. {cure}"
            )
        ages = pd.RangeIndex(table.index[0], table.index[-1] + 1, name="age")
        if gaps := runs(ages.difference(table.index.tolist())):
            notes.append(f"{name} has no rate at age {gaps}.")
        return table.reindex(ages)

    as_chance = "Give q per 1, or put “per 1,000” in the heading."
    if improvement is not None:
        years = [*map(int, improvement.columns)]
        improvement = whole(improvement, -0.3, 0.3, "Give fractions: 1.5% is 0.015.")
        if improvement.isna().any(axis=None) or years != [*range(years[0], years[0] + len(years))]:
            raise DataError(f"{name} has gaps. Give a rate for every age and year, in order.")
    return StandardTable(
        name,
        None if q is None else whole(q, 0, 1, as_chance).rename("q"),
        None if select is None else whole(select, 0, 1, as_chance),
        improvement,
        notes=tuple(notes),
    )


def tables_in_xml(file: File) -> list[StandardTable]:
    text = as_utf8(file.head(_MAX_BYTES + 1), None)[0]
    # Entities can swell a small file without limit, and XTbML has none.
    if len(text) > _MAX_BYTES or re.search(rb"<!(DOCTYPE|ENTITY)", text):
        raise DataError(f"{file.name} is over 20 MB, or defines entities. Download it again.")
    try:
        return _tables(ElementTree.fromstring(text.decode().lstrip()), file.name)
    except DataError:
        raise
    except (ElementTree.ParseError, ValueError, KeyError, OverflowError):
        raise DataError(f"{file.name} is damaged, or is not XTbML. Download it again.") from None


def _tables(root: Element, fallback: str) -> list[StandardTable]:
    about = root.findtext("ContentClassification/TableName", "").strip() or fallback
    kind = root.findtext("ContentClassification/ContentType", "")
    overall = root.findtext("ContentClassification/TableDescription", "")
    parts, found, select = root.findall("Table"), [], None
    for part in parts:
        axes = [axis.get("id", "").lower() for axis in part.findall("MetaData/AxisDef")]
        name = part.findtext("MetaData/TableDescription", about) if len(parts) > 1 else about
        own = part.findtext("MetaData/TableDescription", "")
        table = _values(part) / 10 ** int(part.findtext("MetaData/ScalingFactor") or 0)
        if kind == _SCALE and axes in (["age"], ["age", "year"]):
            scale = checked_table(name, improvement=table)
            found.append(with_metadata(scale, [name, about], f"{own} {overall}"))
        elif axes == ["age", "duration"] and select is None:
            durations = range(
                int(table.columns.min()), min(int(table.columns.max()), OLDEST_AGE) + 1
            )
            select = table.reindex(columns=durations).set_axis(range(1, len(durations) + 1), axis=1)
        elif axes == ["age"]:
            name = name if select is None or len(parts) > 2 else about
            rates = checked_table(name, q=table[0], select=select)
            found.append(with_metadata(rates, [name, about], f"{own} {overall}"))
            select = None
        else:
            raise DataError(
                f"{brief(about)} is not by age, or by age and duration. Choose another table."
            )
    if select is not None or not found:
        raise DataError(f"{brief(about)} has no ultimate rates. Choose a table that has them.")
    return found


def _values(part: Element) -> pd.DataFrame:
    cells = {}
    for outer in part.findall("Values/Axis"):
        for cell in outer.iter("Y"):
            place = (
                (int(outer.attrib["t"]), int(cell.attrib["t"]))
                if "t" in outer.attrib
                else (int(cell.attrib["t"]), 0)
            )
            cells[place] = float(cell.text) if (cell.text or "").strip() and cell.text else np.nan
    if not cells or max(len({place[n] for place in cells}) for n in (0, 1)) > 1000:
        raise ValueError
    return pd.Series(cells).unstack()


def as_xtbml(table: StandardTable) -> bytes:
    """The table as XTbML, which `tables_in_xml` reads back with its settings."""
    root = Element("XTbML")
    about = SubElement(root, "ContentClassification")
    SubElement(about, "TableName").text = table.name
    SubElement(about, "ContentType").text = _SCALE if table.is_scale else "Mortality"
    SubElement(about, "TableDescription").text = metadata_text(table)
    ultimate = None if table.q is None else table.q.to_frame(0)
    for across, frame in (("Year", table.improvement), ("Duration", table.select), ("", ultimate)):
        if frame is None:
            continue
        part, flat = SubElement(root, "Table"), [*map(int, frame.columns)] == [0]
        meta, values = SubElement(part, "MetaData"), SubElement(part, "Values")
        for axis in ["Age", across][: 2 - flat]:
            SubElement(meta, "AxisDef", id=axis)
        for label, line in (frame if flat else frame.T).items():
            holder = SubElement(values, "Axis", {} if flat else {"t": str(label)})
            for place, value in line.dropna().items():
                SubElement(holder, "Y", t=str(place)).text = repr(float(value))
    return bytes(ElementTree.tostring(root, "utf-8", xml_declaration=True))
