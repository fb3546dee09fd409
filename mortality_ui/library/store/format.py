"""One data set as one Parquet file: the columns of `convert`, and JSON in its metadata.

Users' files must open for ever. To change the format, raise VERSION and keep reading the old one.
"""

import zlib
from collections.abc import Sequence
from functools import lru_cache
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
from pydantic import BaseModel, Field

import mortality_core as mc
from mortality_core.arrays import Span, labelled, span_of
from mortality_core.data.long_table import COLUMNS, UNGROUPED_MARK, cells_of

VERSION = 1
_ABOUT, _CHECKSUM = b"mortality_explorer", b"mortality_explorer_crc32"
TOO_NEW = "It was stored by a later version of this program. Upgrade to open it."
DAMAGED = "Its stored file is damaged. Restore it from a backup, or delete it and load it again."


class SexRows(BaseModel, frozen=True):
    """One sex. Its rows lie together, year by year."""

    sex: str | None
    ages: Span
    years: Span
    open_age: int | None
    ungrouped: bool
    source: str
    notes: tuple[str, ...]
    crc32: int
    """Of the deaths and then the exposures, as little-endian doubles with −1 for missing."""


class About(BaseModel, frozen=True):
    format: int = VERSION
    name: str
    kept_on: str
    parts: tuple[SexRows, ...] = Field(min_length=1)
    reading_notes: tuple[str, ...] = ()
    sharing_key: str = ""


class _Version(BaseModel):
    format: int


def parts_of(populations: Sequence[mc.Population]) -> tuple[SexRows, ...]:
    return tuple(
        SexRows(
            sex=data.sex,
            ages=span_of(data.ages),
            years=span_of(data.years),
            open_age=data.open_age,
            ungrouped=data.ungrouped,
            source=data.source,
            notes=data.notes,
            crc32=_checksum(data),
        )
        for data in populations
    )


def _checksum(data: mc.Population) -> int:
    counts = cells_of(data)[["deaths", "exposure"]].fillna(-1).to_numpy("<f8")
    return zlib.crc32(counts.T.tobytes())


def encoded(about: About, populations: Sequence[mc.Population]) -> bytes:
    tables, text = [], about.model_dump_json().encode()
    metadata = {_ABOUT: text, _CHECKSUM: str(zlib.crc32(text))}
    for data in populations:
        cells = cells_of(data)
        labels = {
            "population": about.name + UNGROUPED_MARK * data.ungrouped,
            "sex": data.sex or "total",
            "age": cells["age"].astype(str) + np.where(cells["age"] == data.open_age, "+", ""),
        }
        table = pa.Table.from_pandas(cells.assign(**labels)[[*COLUMNS]], preserve_index=False)
        tables.append(table.replace_schema_metadata(metadata))
    sink = pa.BufferOutputStream()
    pq.write_table(pa.concat_tables(tables), sink, compression="zstd")
    return bytes(sink.getvalue())


def stamp(path: Path) -> tuple[int, int, int] | None:
    """Changes with the file, so that nothing read from an earlier one is used."""
    try:
        status = path.stat()
    except OSError:
        return None
    return status.st_mtime_ns, status.st_size, status.st_ino


def read_about(path: Path) -> About:
    return _about(path, stamp(path))


def read_populations(path: Path) -> tuple[mc.Population, ...]:
    return _populations(path, stamp(path))


@lru_cache(maxsize=4096)
def _about(path: Path, stamp: object) -> About:
    try:
        with path.open("rb") as file:
            metadata = pq.read_schema(file).metadata or {}
        if zlib.crc32(text := metadata[_ABOUT]) != int(metadata[_CHECKSUM]):
            raise ValueError
        if _Version.model_validate_json(text).format <= VERSION:
            return About.model_validate_json(text)
    except (pa.ArrowException, OSError, KeyError, ValueError):
        raise mc.DataError(DAMAGED) from None
    raise mc.DataError(TOO_NEW)


@lru_cache(maxsize=32)
def _populations(path: Path, stamp: object) -> tuple[mc.Population, ...]:
    about, found, start = _about(path, stamp), [], 0
    try:
        with path.open("rb") as file:
            table = pq.ParquetFile(file).read(COLUMNS[-2:])
        for part in about.parts:
            ages, years = (range(first, last + 1) for first, last in (part.ages, part.years))
            rows = table.slice(start, len(ages) * len(years))
            deaths, exposure = (
                labelled(rows[what].to_numpy().reshape(len(years), len(ages)).T, ages, years)
                for what in COLUMNS[-2:]
            )
            labels = part.model_dump(exclude={"ages", "years", "crc32"})
            found.append(mc.Population(deaths, exposure, name=about.name, **labels))
            if _checksum(found[-1]) != part.crc32:
                raise ValueError
            start += len(rows)
    except (pa.ArrowException, OSError, KeyError, ValueError):
        raise mc.DataError(f"{about.name} cannot be opened. {DAMAGED}") from None
    return tuple(found)
