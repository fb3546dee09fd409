"""The format of a data set: one Parquet file with the columns of `convert`, and its header as
JSON in the file's metadata."""

import contextlib
import zlib
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
from pydantic import BaseModel, Field

import mortality_core as mc
from mortality_core.arrays import Span, labelled, span_of
from mortality_core.data.long_table import COLUMNS, UNGROUPED_MARK, cells_of
from mortality_core.data.population import SEXES
from mortality_core.readers.parsing import limits
from mortality_ui.library.store.formats.parquet_bounds import bounded_schema
from mortality_ui.library.store.item import Item
from mortality_ui.library.store.stored_format import DAMAGED, Area, Header, StoredFormat

DATA_SETS = Area("data-sets", ".parquet", "data sets")
MAX_POPULATION_ROWS = len(SEXES) * 131 * (limits.LAST_YEAR - limits.FIRST_YEAR + 1)
_HEADER_KEY, _CHECKSUM_KEY = b"mortality_explorer", b"mortality_explorer_crc32"
_COUNTS = COLUMNS[-2:]
Populations = tuple[mc.Population, ...]


@dataclass(frozen=True)
class NewDataSet:
    """What is to be kept as a data set: one population for each sex."""

    name: str
    populations: Sequence[mc.Population]
    reading_notes: Sequence[str] = ()


class SexRows(BaseModel, frozen=True):
    """The description of one sex's rows, which lie together, year by year."""

    sex: str | None
    ages: Span
    years: Span
    open_age: int | None
    ungrouped: bool
    source: str
    notes: tuple[str, ...]
    crc32: int
    """Of the deaths and then the exposures, as little-endian doubles with −1 for missing."""


class DataSetHeader(Header, frozen=True):
    """A data set's header: what its rows are, and the key of its sharing link, if it has one."""

    parts: tuple[SexRows, ...] = Field(min_length=1)
    reading_notes: tuple[str, ...] = ()
    sharing_key: str = ""


class DataSetFormat(StoredFormat[DataSetHeader, Populations]):
    """Deaths and exposures."""

    kind = "own"
    noun = "data set"
    area = DATA_SETS
    cure_if_missing = "Ask its owner for a sharing link."
    cache_size = 32
    header_type = DataSetHeader

    def accepts(self, new: object) -> bool:
        return isinstance(new, NewDataSet)

    def encode(self, new: NewDataSet, name: str, kept_on: str) -> bytes:
        header = DataSetHeader(
            format=self.version,
            name=name,
            kept_on=kept_on,
            parts=parts_of(new.populations),
            reading_notes=tuple(new.reading_notes),
        )
        return _parquet(header, new.populations)

    def with_header(self, path: Path, **changes: object) -> bytes:
        """The file with those fields of its header changed."""
        return _parquet(self.header(path).model_copy(update=changes), self.load(path))

    def renamed(self, path: Path, name: str) -> bytes:
        return self.with_header(path, name=name)

    def fingerprint(self, path: Path) -> object:
        return parts_of(self.load(path))

    def archived(self, path: Path) -> bytes:
        """The file without its sharing key. A damaged one goes in as it is."""
        with contextlib.suppress(mc.DataError):
            if self.header(path).sharing_key:
                return self.with_header(path, sharing_key="")
        return path.read_bytes()

    def restored(self, path: Path, name: str) -> bytes:
        parts = self.header(path).parts
        schema = bounded_schema(path.read_bytes(), MAX_POPULATION_ROWS * len(COLUMNS))
        sexes = {part.sex or "total" for part in parts}
        is_numeric = all(schema.field(column).type == pa.float64() for column in _COUNTS)
        if len(sexes) < len(parts) or not is_numeric:
            raise mc.DataError(DAMAGED)
        # A link that its owner has since withdrawn must not come back to life.
        return self.with_header(path, name=name, sharing_key="", parts=parts_of(self.load(path)))

    def _header_json(self, path: Path) -> bytes:
        with path.open("rb") as file:
            metadata = pq.read_schema(file).metadata or {}
        text: bytes = metadata[_HEADER_KEY]
        if zlib.crc32(text) != int(metadata[_CHECKSUM_KEY]):
            raise mc.DataError(DAMAGED)
        return text

    def _decode(self, path: Path, header: DataSetHeader) -> Populations:
        with path.open("rb") as file:
            table = pq.ParquetFile(file).read(_COUNTS)
        populations, start = [], 0
        for part in header.parts:
            ages, years = (range(first, last + 1) for first, last in (part.ages, part.years))
            rows = table.slice(start, len(ages) * len(years))
            deaths, exposure = (
                labelled(rows[column].to_numpy().reshape(len(years), len(ages)).T, ages, years)
                for column in _COUNTS
            )
            labels = part.model_dump(exclude={"ages", "years", "crc32"})
            try:
                data = mc.Population(deaths, exposure, name=header.name, **labels)
            except mc.DataError:
                # The counts were sound when they were kept.
                raise mc.DataError(DAMAGED) from None
            if _checksum(data) != part.crc32:
                raise mc.DataError(DAMAGED)
            populations.append(data)
            start += len(rows)
        return tuple(populations)


DATA_SET_FORMAT = DataSetFormat()
DataSet = Item[DataSetHeader, Populations]


def parts_of(populations: Sequence[mc.Population]) -> tuple[SexRows, ...]:
    """The description of each population's rows."""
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


def _parquet(header: DataSetHeader, populations: Sequence[mc.Population]) -> bytes:
    tables, text = [], header.model_dump_json().encode()
    metadata = {_HEADER_KEY: text, _CHECKSUM_KEY: str(zlib.crc32(text))}
    for data in populations:
        cells = cells_of(data)
        labels = {
            "population": header.name + UNGROUPED_MARK if data.ungrouped else header.name,
            "sex": data.sex or "total",
            "age": cells["age"].astype(str) + np.where(cells["age"] == data.open_age, "+", ""),
        }
        table = pa.Table.from_pandas(cells.assign(**labels)[[*COLUMNS]], preserve_index=False)
        tables.append(table.replace_schema_metadata(metadata))
    sink = pa.BufferOutputStream()
    pq.write_table(pa.concat_tables(tables), sink, compression="zstd")
    return bytes(sink.getvalue())
