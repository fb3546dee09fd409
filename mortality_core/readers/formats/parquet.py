"""Parquet files."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from mortality_core.errors import DataError
from mortality_core.readers.formats.files import File
from mortality_core.readers.formats.sheet import Budget, Sheet, sheet_of, trimmed
from mortality_core.readers.parsing.array_types import Texts


def parquet_sheet(file: File, raw: bytes, budget: Budget) -> Sheet:
    try:
        return _sheet(file, raw, budget)
    except DataError:
        raise
    except (pa.ArrowException, OSError, ValueError, LookupError, TypeError, AttributeError):
        raise DataError(
            f"{file.name} is damaged, or has columns that are not numbers, text or dates. "
            "Save it again, or as CSV."
        ) from None


def _sheet(file: File, raw: bytes, budget: Budget) -> Sheet:
    about = pq.read_metadata(pa.BufferReader(raw))
    schema = about.schema.to_arrow_schema()
    size = sum(about.row_group(n).total_byte_size for n in range(about.num_row_groups))
    budget.spend(file.name, size=max(size, 0), cells=max(about.num_rows, 0) * len(schema))
    # As dictionaries, so that one long text in every row is measured before it is repeated.
    source = pq.ParquetFile(
        pa.BufferReader(raw), read_dictionary=schema.names, page_checksum_verification=True
    )
    # pandas stores an index last, and an unnamed one under a name of its own making.
    names = sorted(schema.names, key=lambda name: not name.startswith("__index_level_"))
    headings = ["" if name.startswith("__index_level_") else name for name in names]
    counted = _range_index(schema)
    headings = [name for name, _ in counted] + headings

    def pieces() -> Iterator[tuple[Texts, Any]]:
        done = 0
        for batch in source.iter_batches(500_000 // (len(headings) + 1) + 1):
            batch.validate(full=True)
            own = [pa.array(labels[done : done + len(batch)], pa.int64()) for _, labels in counted]
            columns = [_texts(file, each, budget) for each in (*own, *map(batch.column, names))]
            by_row = np.arange(len(batch) * len(columns)).reshape(len(columns), -1).T.ravel()
            yield pa.concat_arrays(columns).take(by_row), np.full(len(batch), len(columns))
            done += len(batch)

    every = [(trimmed(headings), [len(headings)]), *pieces()]
    kinds = [pa.int64()] * len(counted) + [schema.field(name).type for name in names]
    numeric = np.array([pa.types.is_floating(t) or pa.types.is_decimal(t) for t in kinds], bool)
    typed = np.append(np.tile(numeric, sum(len(widths) for _, widths in every)), False)
    return sheet_of(file, "", every, typed=typed, first_row=0)


def _range_index(schema: Any) -> list[tuple[str, range]]:
    """The name and values of any index, such as ages 0 to 99, that pandas keeps as metadata."""
    return [
        (str(index["name"] or "index"), range(index["start"], index["stop"], index["step"]))
        for index in (schema.pandas_metadata or {}).get("index_columns", [])
        if isinstance(index, dict)
    ]


def _texts(file: File, column: Any, budget: Budget) -> Texts:
    if pa.types.is_dictionary(column.type):
        lengths = pc.binary_length(column.dictionary.cast(pa.string())).take(column.indices)
        budget.spend(file.name, size=pc.sum(lengths).as_py() or 0)
    return trimmed(column.cast(pa.string()).fill_null(""))
