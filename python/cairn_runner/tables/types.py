"""The Arrow types that the engine reads back with no value changed."""

from __future__ import annotations

import pyarrow as pa
from pyarrow import types

from ..faults import StageError

_MOST_DIGITS = 38
_ENGINE_EXTENSIONS = ("arrow.uuid", "arrow.json")
_DURATION_HINT = "Make it a number, as with dt.total_seconds()."


def stored_schema(schema: pa.Schema) -> pa.Schema:
    """One spelling for each type, and no metadata, so that the same rows give the same bytes from any library."""
    _require_distinct(schema.names, "the table has")
    return pa.schema([(field.name, _stored(field.type, field.name, top=True)) for field in schema])


def widened(schema: pa.Schema, other: pa.Schema) -> pa.Schema:
    """The columns of both, in types that hold the values of both."""
    merged = {field.name: field.type for field in schema}
    for field in other:
        merged[field.name] = _wider(merged.get(field.name, field.type), field.type, field.name)
    return stored_schema(pa.schema(list(merged.items())))


def without_nulls(kind: pa.DataType) -> pa.DataType:
    """Text, where no value has told the type."""
    if types.is_list(kind):
        return pa.list_(without_nulls(kind.value_type))
    if types.is_struct(kind):
        return pa.struct([(field.name, without_nulls(field.type)) for field in kind])
    return pa.string() if types.is_null(kind) else kind


def converted(column: pa.ChunkedArray, kind: pa.DataType, name: str) -> pa.ChunkedArray:
    """Fails rather than change a value."""
    if column.type == kind:
        return column
    if column.null_count == len(column):
        return pa.chunked_array([pa.nulls(len(column), kind)])
    try:
        if types.is_dictionary(column.type) and not types.is_dictionary(kind):
            values = [chunk.dictionary.cast(kind).take(chunk.indices) for chunk in column.chunks]
            return pa.chunked_array(values, kind)
        return column.cast(kind)
    except pa.ArrowException as error:
        hint = "Convert it to one type that holds all of its values, or to text."
        if "[ns" in str(column.type):
            hint = 'Only a time with a date and no zone keeps nanoseconds. Round it, as with dt.round("us").'
        if types.is_duration(kind):
            hint = _DURATION_HINT
        raise StageError(f'column "{name}" can\'t be stored as {kind} without a change: {error}', hint) from None


def require_no_negative_durations(table: pa.Table) -> None:
    for field, column in zip(table.schema, table.columns):
        if types.is_duration(field.type) and column.null_count < len(column):
            import pyarrow.compute as pc

            if pc.min(column.cast(pa.int64())).as_py() < 0:
                message = f'column "{field.name}" has a negative duration, which Parquet can\'t hold'
                raise StageError(message, _DURATION_HINT)


def _wider(one: pa.DataType, other: pa.DataType, name: str) -> pa.DataType:
    if one == other:
        return one
    if not (types.is_null(one) or types.is_null(other)):
        one, other = (each.value_type if types.is_dictionary(each) else each for each in (one, other))
    try:
        if not (_loses(one, other) or _loses(other, one)):
            both = [pa.schema([(name, each)]) for each in (one, other)]
            return pa.unify_schemas(both, promote_options="permissive").field(0).type
    except pa.ArrowException:
        pass
    raise StageError(f'column "{name}" is {one} in some rows and {other} in others', "Convert its values to one type.")


def _loses(one: pa.DataType, other: pa.DataType) -> bool:
    """pyarrow would make floats of decimals, and bytes of text, at any depth."""
    if types.is_struct(one) and types.is_struct(other):
        return any(_loses(a.type, b.type) for a in one for b in other if a.name == b.name)
    if types.is_nested(one) and types.is_nested(other):
        return _loses(one.field(0).type, other.field(0).type)
    return bool(
        (types.is_decimal(one) and types.is_floating(other)) or (types.is_string(one) and types.is_binary(other))
    )


def _require_distinct(names: list[str], holder: str) -> None:
    """The engine would rename them."""
    seen: set[str] = set()
    for name in names:
        if not name:
            raise StageError(f"{holder} a column with no name")
        if name.lower() in seen:
            raise StageError(f'{holder} two columns called "{name}"', "Names must differ in more than letter case.")
        seen.add(name.lower())


def _stored(kind: pa.DataType, name: str, top: bool = False) -> pa.DataType:
    if isinstance(kind, pa.BaseExtensionType):
        if kind.extension_name in _ENGINE_EXTENSIONS:
            return kind
    elif types.is_dictionary(kind):
        values = _stored(kind.value_type, name, top)
        # Parquet keeps categories only for text.
        return pa.dictionary(pa.int32(), values, kind.ordered) if top and types.is_string(values) else values
    elif types.is_map(kind):
        return pa.map_(_stored(kind.key_type, name), _stored(kind.item_type, name))
    elif types.is_list(kind) or types.is_large_list(kind) or types.is_fixed_size_list(kind):
        return pa.list_(_stored(kind.value_type, name))
    elif types.is_struct(kind) and kind.num_fields > 0:
        _require_distinct([field.name for field in kind], f'the structs in "{name}" have')
        return pa.struct([(field.name, _stored(field.type, name)) for field in kind])
    elif types.is_duration(kind) and top:
        # What Parquet's intervals count in.
        return pa.duration("ms")
    elif (plain := _stored_plain(kind)) is not None:
        return plain
    hint = "Convert it to numbers or text, as with astype(str)."
    raise StageError(f'column "{name}" holds values of the type {kind}, which a checkpoint can\'t', hint)


def _stored_plain(kind: pa.DataType) -> pa.DataType | None:
    if types.is_timestamp(kind):
        return pa.timestamp("ns" if kind.unit == "ns" and kind.tz is None else "us", kind.tz)
    if types.is_decimal(kind):
        scale = min(_MOST_DIGITS, max(0, kind.scale))
        return pa.decimal128(min(_MOST_DIGITS, max(scale, kind.precision - min(0, kind.scale))), scale)
    if types.is_floating(kind):
        return pa.float32() if types.is_float16(kind) else kind
    if types.is_time(kind):
        return pa.time64("us")
    if types.is_date(kind):
        return pa.date32()
    if str(kind) in ("string", "large_string", "string_view"):
        return pa.string()
    if str(kind) in ("binary", "large_binary", "binary_view") or types.is_fixed_size_binary(kind):
        return pa.binary()
    return kind if types.is_integer(kind) or types.is_boolean(kind) or types.is_null(kind) else None
