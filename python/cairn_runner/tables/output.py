"""Writes a checkpoint. Its bytes follow from the rows alone, not from the batches that they came in."""

from __future__ import annotations

import os
from typing import TypedDict

import pyarrow as pa
import pyarrow.parquet as pq

from ..faults import StageError
from .frames import Types, pieces_of
from .input import InputTable
from .types import converted, require_no_negative_durations, stored_schema, widened, without_nulls

_GROUP_ROWS = 2**17
_GROUP_BYTES = 2**27
#: A row group's length is chosen from the size of this many rows at its start.
_MEASURED_ROWS = 64
_SAMPLED_ROWS = 2**14


class WrittenTable(TypedDict):
    path: str
    #: Columns of milliseconds, which only the engine can write as intervals.
    durations: list[str]
    #: It had neither rows nor columns, and was given its input's columns.
    borrowed: bool


def write_table(result: object, path: str, inputs: list[InputTable]) -> WrittenTable:
    schemas = [each.schema for each in inputs]
    like = {field.name: field.type for schema in reversed(schemas) for field in schema}
    writer = _Writer(path, like)
    for piece in pieces_of(result, like):
        writer.add(piece)
    borrowed = not writer.schema.names
    if borrowed and len(schemas) != 1:
        hint = "For no rows, return an empty frame that has the columns."
        raise StageError("the function returned a table with no columns", hint)
    if borrowed:
        writer.add(pa.Table.from_batches([], schemas[0]))
    durations = [field.name for field in writer.close() if pa.types.is_duration(field.type)]
    return {"path": path, "durations": durations, "borrowed": borrowed}


def _conformed(table: pa.Table, schema: pa.Schema) -> pa.Table:
    if table.schema.equals(schema, check_metadata=True):
        return table
    names = set(table.schema.names)
    columns = [
        converted(table.column(field.name), field.type, field.name)
        if field.name in names
        else pa.nulls(table.num_rows, field.type)
        for field in schema
    ]
    return pa.Table.from_arrays(columns, schema=schema)


def _joined(pieces: list[pa.Table], schema: pa.Schema) -> pa.Table:
    """In new buffers of its own, so that nothing is left of how it was cut."""
    table = pa.concat_tables([_conformed(piece, schema) for piece in pieces])
    return pa.Table.from_arrays([pa.concat_arrays(column.chunks) for column in table.columns], schema=schema)


def _create(path: str, first: pa.Table) -> pq.ParquetWriter:
    """A dictionary for values that hardly repeat, such as times, takes long to build and saves nothing."""
    sample = first.slice(0, _SAMPLED_ROWS)
    repeating: bool | list[str] = True
    if sample.num_rows == _SAMPLED_ROWS:
        repeating = [name for name, column in zip(sample.column_names, sample.columns) if _repeats(column)]
    return pq.ParquetWriter(path, first.schema, compression="snappy", version="2.6", use_dictionary=repeating)


def _repeats(column: pa.ChunkedArray) -> bool:
    if pa.types.is_nested(column.type) or isinstance(column.type, pa.BaseExtensionType):
        return False
    return pa.types.is_dictionary(column.type) or len(column.unique()) < len(column) // 2


class _Writer:
    def __init__(self, path: str, like: Types) -> None:
        self.schema = pa.schema([])
        self._path = path
        self._like = like
        self._file: pq.ParquetWriter | None = None
        self._last_given: pa.Schema | None = None
        self._waiting: list[pa.Table] = []
        self._waiting_rows = 0
        self._group_rows: int | None = None
        self._has_rows = False

    def add(self, piece: pa.Table) -> None:
        # An empty batch's types are often guesses, so they count only if no rows come at all.
        if piece.num_rows == 0 and (self._has_rows or self.schema.names):
            return
        if piece.num_rows > 0 and not self._has_rows:
            self._has_rows, self.schema, self._last_given = True, pa.schema([]), None
        if piece.schema != self._last_given:
            self._last_given = piece.schema
            self.schema = widened(self.schema, stored_schema(piece.schema))
        if piece.num_rows > 0:
            require_no_negative_durations(piece)
            self._waiting.append(piece)
            self._waiting_rows += piece.num_rows
        while self._waiting_rows >= (self._group_rows or _MEASURED_ROWS):
            if self._group_rows is None:
                size = _joined(self._first(_MEASURED_ROWS)[0], self._file_schema()).nbytes
                fitting = max(_MEASURED_ROWS, _GROUP_BYTES * _MEASURED_ROWS // max(1, size))
                self._group_rows = min(_GROUP_ROWS, 1 << (fitting.bit_length() - 1))
            else:
                self._write_group(self._group_rows)

    def close(self) -> pa.Schema:
        if self._waiting_rows > 0:
            self._write_group(self._waiting_rows)
        file = self._file or _create(self._path, pa.Table.from_batches([], self._file_schema()))
        file.close()
        return file.schema

    def _first(self, rows: int) -> tuple[list[pa.Table], list[pa.Table]]:
        """So many of the waiting rows, and the rest."""
        first, rest = [], []
        for piece in self._waiting:
            if rows > 0:
                first.append(piece.slice(0, rows))
            if rows < piece.num_rows:
                rest.append(piece.slice(max(0, rows)))
            rows -= piece.num_rows
        return first, rest

    def _write_group(self, rows: int) -> None:
        group, self._waiting = self._first(rows)
        self._write(_joined(group, self._file_schema()))
        self._waiting_rows -= rows
        self._group_rows = None

    def _file_schema(self) -> pa.Schema:
        """A column that has only nulls takes the type of the input's column of its name."""
        kinds = [
            self._like.get(each.name, each.type) if pa.types.is_null(each.type) else each.type for each in self.schema
        ]
        return stored_schema(pa.schema(list(zip(self.schema.names, map(without_nulls, kinds)))))

    def _write(self, group: pa.Table) -> None:
        if self._file is not None and self._file.schema != group.schema:
            self._rewrite(self._file, group.schema)
        self._file = self._file or _create(self._path, group)
        self._file.write_table(group)

    def _rewrite(self, narrower: pq.ParquetWriter, schema: pa.Schema) -> None:
        """Later rows have widened a type or brought a column."""
        aside = f"{self._path}.narrower"
        narrower.close()
        self._file = None
        os.replace(self._path, aside)
        with pq.ParquetFile(aside) as written:
            for group in range(written.num_row_groups):
                self._write(_joined([written.read_row_group(group)], schema))
        os.remove(aside)
