"""Whatever a function returns for a table, as a stream of Arrow tables."""

from __future__ import annotations

import copy
import sys
from collections.abc import Iterable, Iterator, Mapping, ValuesView
from contextlib import suppress
from typing import Any

import pyarrow as pa

from ..faults import StageError
from .input import InputTable
from .values import column_of

Types = Mapping[str, pa.DataType]

_ROWS_AT_ONCE = 16_384
_MUTABLE = {"list", "dict", "tuple", "bytearray", "ndarray", "defaultdict", "OrderedDict", "Counter"}
_HINT = "Return a pandas or Polars frame, an Arrow table, a list of dicts, or a generator of those."


def pieces_of(result: Any, like: Types) -> Iterator[pa.Table]:
    """`like` has the types of the inputs' columns, for values that don't tell their own."""
    if isinstance(result, InputTable):
        yield from pieces_of(pa.RecordBatchReader.from_batches(result.schema, result.batches()), like)
    elif isinstance(result, tuple) and not all(isinstance(item, Mapping) for item in result):
        # `return train, test` must not become one table of both.
        hint = f"{_HINT} For several tables, declare them under `outputs:` and return a dict."
        raise StageError("the function returned a tuple where a table is wanted", hint)
    elif isinstance(result, (pa.Table, pa.RecordBatch)):
        yield result if isinstance(result, pa.Table) else pa.Table.from_batches([result])
    elif isinstance(result, pa.RecordBatchReader):
        yield pa.Table.from_batches([], result.schema)
        yield from (_copied(pa.Table.from_batches([batch])) for batch in result)
    elif _is(result, "pandas", "DataFrame"):
        yield _from_pandas(result, like)
    elif _is(result, "pandas", "Series"):
        yield _from_pandas(result.to_frame(), like, is_series=True)
    elif _is(result, "polars", "Series"):
        yield from pieces_of(result.to_frame(), like)
    elif _is(result, "polars", "DataFrame"):
        yield _from_polars(result, like)
    elif _is(result, "polars", "LazyFrame"):
        yield _from_polars(result.clear().collect(), like)
        frames = result.collect_batches() if hasattr(result, "collect_batches") else [result.collect()]
        yield from (_from_polars(frame, like) for frame in frames)
    elif hasattr(result, "__arrow_c_stream__"):
        yield from pieces_of(pa.RecordBatchReader.from_stream(result), like)
    elif isinstance(result, (list, tuple, ValuesView, Iterator)):
        yield from _from_items(result, like)
    else:
        what = "nothing" if result is None else f"a value of type {type(result).__name__}"
        raise StageError(f"the function returned {what} where a table is wanted", _HINT)


def _copied(table: pa.Table) -> pa.Table:
    columns = [
        pa.chunked_array([pa.concat_arrays([chunk]) for chunk in each.chunks], each.type) for each in table.columns
    ]
    return pa.Table.from_arrays(columns, schema=table.schema)


def _is(value: object, module: str, name: str) -> bool:
    """Imports nothing: a library that isn't loaded made no value."""
    return isinstance(value, getattr(sys.modules.get(module), name, ()))


def _from_items(items: Iterable[Any], like: Types) -> Iterator[pa.Table]:
    # A generator may fill the same dict, list or array again, while what it yielded waits to be written.
    is_lazy = isinstance(items, Iterator)
    rows: list[Mapping[Any, Any]] = []
    for item in items:
        is_row = isinstance(item, Mapping)
        if is_row:
            rows.append(_copied_row(item) if is_lazy else item)
        if rows and (not is_row or len(rows) == _ROWS_AT_ONCE):
            yield _from_rows(rows, like)
            rows = []
        if not is_row:
            yield from map(_copied, pieces_of(item, like)) if is_lazy else pieces_of(item, like)
    if rows:
        yield _from_rows(rows, like)


def _copied_row(row: Mapping[Any, Any]) -> dict[Any, Any]:
    return {key: copy.deepcopy(value) if type(value).__name__ in _MUTABLE else value for key, value in row.items()}


def _from_rows(rows: list[Mapping[Any, Any]], like: Types) -> pa.Table:
    keys = list(dict.fromkeys(key for row in rows for key in row))
    if not keys:
        raise StageError("the function returned rows that have no columns")
    columns = [column_of([row.get(key) for row in rows], str(key), like.get(key)) for key in keys]
    return pa.Table.from_arrays(columns, [str(key) for key in keys])


def _from_polars(frame: Any, like: Types) -> pa.Table:
    polars = sys.modules["polars"]
    for name, dtype in frame.schema.items():
        if dtype == polars.Object:
            raise StageError(f'column "{name}" holds Python objects, which a table can\'t')
        if str(dtype) in ("Int128", "UInt128"):
            frame = frame.cast({name: polars.Decimal(38, 0)})
    table = frame.to_arrow()
    for index, (name, dtype) in enumerate(frame.schema.items()):
        # Polars takes an input's UUIDs as bytes.
        if dtype == polars.Binary and getattr(like.get(name), "extension_name", "") == "arrow.uuid":
            with suppress(pa.ArrowInvalid):
                table = table.set_column(index, name, table.column(index).cast(pa.binary(16)).cast(like[name]))
    return table


def _from_pandas(frame: Any, like: Types, is_series: bool = False) -> pa.Table:
    if frame.columns.nlevels > 1:
        hint = 'Give each one name: frame.columns = ["_".join(map(str, each)) for each in frame.columns]'
        raise StageError("the frame's columns have names on several levels", hint)
    named = [*_index_columns(frame, is_series), *((str(name), series) for name, series in frame.items())]
    columns = [_from_series(series, name, like.get(name)) for name, series in named]
    return pa.Table.from_arrays(columns, [name for name, _ in named])


def _index_columns(frame: Any, is_series: bool) -> Iterator[tuple[str, Any]]:
    """The levels that carry data. In a frame, a last one of unnamed integers is the row numbers that filtering left."""
    for number, name in enumerate(frame.index.names):
        level = frame.index.get_level_values(number)
        is_numbers = level.dtype.kind in "iu" or (len(level) == 0 and level.dtype == object)
        is_last = number == frame.index.nlevels - 1
        # In a Series they are as likely what value_counts() counted.
        if name is None and is_numbers and is_last and (not is_series or level.tolist() == list(range(len(level)))):
            continue
        if name in frame.columns and level.equals(type(level)(frame[name])):
            continue
        unnamed = "index" if frame.index.nlevels == 1 else f"level_{number}"
        yield unnamed if name is None else str(name), level.to_series()


def _from_series(series: Any, name: str, like: pa.DataType | None) -> pa.Array:
    if series.dtype == object:
        if like in (None, pa.string()) and sys.modules["pandas"].api.types.infer_dtype(series) == "string":
            with suppress(UnicodeError):
                return pa.array(series, pa.string(), from_pandas=True)
        missing = series.isna().tolist()
        return column_of([None if gone else value for value, gone in zip(series.tolist(), missing)], name, like)
    try:
        return pa.array(series, from_pandas=True)
    except (pa.ArrowException, TypeError):
        hint = "Convert it to numbers or text, as with astype(str)."
        raise StageError(f'column "{name}" has the type {series.dtype}, which a table can\'t hold', hint) from None
