"""What a stage's function gets for a table."""

from __future__ import annotations

import struct
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING

import pyarrow as pa
import pyarrow.parquet as pq

from ..faults import StageError

if TYPE_CHECKING:
    import pandas as pd
    import polars as pl

_MILLISECONDS_A_DAY = 86_400_000
_DURATION = pa.duration("ms")


class InputTable:
    """One Parquet file, of which nothing is read until it is asked for."""

    def __init__(self, path: str) -> None:
        self.path = Path(path)

    def __fspath__(self) -> str:
        return str(self.path)

    @property
    def schema(self) -> pa.Schema:
        with pq.ParquetFile(self.path) as file:
            intervals = _intervals(file)
            return pa.schema([(f.name, _DURATION) if f.name in intervals else f for f in file.schema_arrow])

    def to_arrow(self, columns: list[str] | None = None) -> pa.Table:
        with pq.ParquetFile(self.path) as file:
            return _with_durations(_only(file.read(_checked(columns, file)), columns), file)

    def batches(self, size: int = 65_536, columns: list[str] | None = None) -> Iterator[pa.RecordBatch]:
        with pq.ParquetFile(self.path) as file:
            names = _checked(columns, file)
            # One row group at a time: given the whole file, the reader keeps what it has read.
            for group in range(file.num_row_groups):
                for batch in file.iter_batches(size, [group], names):
                    yield _with_durations(_only(batch, names), file)

    def to_polars(self, columns: list[str] | None = None) -> pl.DataFrame:
        import polars as pl

        return pl.DataFrame(self.to_arrow(columns))

    def to_pandas(self, columns: list[str] | None = None) -> pd.DataFrame:
        import pandas as pd

        table = self.to_arrow(columns)
        exact = {index: dtype for index, column in enumerate(table.columns) if (dtype := _exact_dtype(column))}
        frame = table.select([index for index in range(table.num_columns) if index not in exact]).to_pandas()
        for index, dtype in exact.items():
            frame.insert(index, table.column_names[index], pd.Series(dtype.__from_arrow__(table.column(index))))
        return frame


def _exact_dtype(column: pa.ChunkedArray) -> pd.api.extensions.ExtensionDtype | None:
    """For a column that NumPy's types would change: they make floats of integers that have a null among them."""
    import pandas as pd

    kind = column.type
    if column.null_count and pa.types.is_integer(kind):
        return pd.api.types.pandas_dtype(str(kind).replace("uint", "UInt").replace("int", "Int"))
    if column.null_count and pa.types.is_boolean(kind):
        return pd.BooleanDtype()
    if pa.types.is_nested(kind) or kind == pa.time64("ns") or isinstance(kind, pa.BaseExtensionType):
        return pd.ArrowDtype(kind)
    return None


def _checked(columns: list[str] | None, file: pq.ParquetFile) -> list[str] | None:
    """pyarrow would leave a misspelt column out without a word."""
    if isinstance(columns, str):
        raise StageError("`columns` takes a list of names", f'Write ["{columns}"].')
    names = file.schema_arrow.names
    for name in [] if columns is None else columns:
        if name not in names:
            raise StageError(f'the input has no column "{name}"', f"It has {', '.join(names)}.")
    return None if columns is None else list(columns)


def _only(table: pa.Table | pa.RecordBatch, columns: list[str] | None) -> pa.Table | pa.RecordBatch:
    """For the column "a.b", pyarrow also reads the field b of the column a."""
    return table if columns is None else table.select(list(columns))


def _intervals(file: pq.ParquetFile) -> list[str]:
    leaves = map(file.schema.column, range(file.metadata.num_columns))
    return [leaf.path for leaf in leaves if leaf.converted_type == "INTERVAL"]


def _with_durations(table: pa.Table | pa.RecordBatch, file: pq.ParquetFile) -> pa.Table | pa.RecordBatch:
    """pyarrow reads an interval as its twelve bytes."""
    hint = "Make it a number in SQL first, as with epoch(...)."
    for path in _intervals(file):
        if path in table.schema.names:
            parts = [each and struct.unpack("<III", each) for each in table.column(path).to_pylist()]
            if any(each and each[0] for each in parts):
                raise StageError(f'column "{path}" has an interval of months, which has no fixed length', hint)
            lengths = [each and each[1] * _MILLISECONDS_A_DAY + each[2] for each in parts]
            table = table.set_column(table.schema.names.index(path), path, pa.array(lengths, _DURATION))
        elif path.partition(".")[0] in table.schema.names:
            raise StageError(f'column "{path.partition(".")[0]}" has intervals inside it, which pyarrow misreads', hint)
    return table
