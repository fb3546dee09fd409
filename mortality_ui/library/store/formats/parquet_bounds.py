"""A check that an untrusted Parquet file will not unpack into a vast table."""

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from mortality_core.readers.parsing import limits

MAX_UNPACKED_BYTES = 2 * limits.UNPACKED_BYTES


def bounded_schema(content: bytes, max_cells: int) -> pa.Schema:
    """The file's schema. Raises ValueError if a small file would unpack into a vast table."""
    metadata = pq.read_metadata(pa.BufferReader(content))
    schema = metadata.schema.to_arrow_schema()
    groups = [metadata.row_group(number) for number in range(metadata.num_row_groups)]
    rows = max(metadata.num_rows, sum(group.num_rows for group in groups))
    size = sum(group.total_byte_size for group in groups)
    if rows * len(schema) > max_cells or size > MAX_UNPACKED_BYTES:
        raise ValueError
    if any(
        pa.types.is_nested(kind) or pa.types.is_fixed_size_binary(kind) for kind in schema.types
    ):
        raise ValueError
    # As dictionaries, so that one long text in every row is measured before it is repeated.
    source = pq.ParquetFile(pa.BufferReader(content), read_dictionary=schema.names)
    for batch in source.iter_batches():
        for column in batch.columns:
            if pa.types.is_dictionary(column.type):
                lengths = pc.binary_length(column.dictionary.cast(pa.string())).take(column.indices)
                size += pc.sum(lengths).as_py() or 0
        if size > MAX_UNPACKED_BYTES:
            raise ValueError
    return schema
