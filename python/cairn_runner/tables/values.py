"""Python's values as an Arrow column. Left to itself, pyarrow goes by the first value and cuts the others to fit."""

from __future__ import annotations

import datetime
import decimal
import itertools
import numbers
import uuid
from collections.abc import Mapping, Sequence
from typing import Any

import pyarrow as pa

from ..faults import StageError

_KINDS: list[tuple[str, type | tuple[type, ...]]] = [
    ("booleans", bool),
    ("times with dates", datetime.datetime),
    ("dates", datetime.date),
    ("times of day", datetime.time),
    ("durations", datetime.timedelta),
    ("integers", numbers.Integral),
    ("decimals", decimal.Decimal),
    ("floats", float),
    ("text", str),
    ("bytes", (bytes, bytearray)),
    ("UUIDs", uuid.UUID),
    ("lists", (list, tuple)),
    ("dicts", Mapping),
]
#: The types of NumPy and pandas go by name, so that neither has to be installed.
_KINDS_BY_NAME = {
    **dict.fromkeys(["NoneType", "NAType", "NaTType"], "missing"),
    **dict.fromkeys(["bool", "bool_"], "booleans"),
    **dict.fromkeys(["float16", "float32"], "floats"),
    "ndarray": "lists",
}
_NUMPY_BOXES = {"datetime64", "timedelta64", "ndarray"}


def column_of(values: Sequence[Any], name: str, like: pa.DataType | None) -> pa.Array:
    """`like` is the type of an input's column of that name, which is kept if the values fit it."""
    try:
        column = _infer(values, name, like)
    except (pa.ArrowException, OverflowError, TypeError, ValueError) as error:
        raise StageError(f'column "{name}" can\'t be stored: {error}') from None
    if like is None or column.type == like or not _are_kin(column.type, like):
        return column
    try:
        kept = column.cast(like)
        return kept if kept.cast(column.type).equals(column) else column
    except pa.ArrowException:
        return column


def _are_kin(found: pa.DataType, like: pa.DataType) -> bool:
    if pa.types.is_timestamp(found) and pa.types.is_timestamp(like):
        return (found.tz is None) == (like.tz is None)
    families = (pa.types.is_integer, pa.types.is_floating, pa.types.is_decimal)
    return any(fits(found) and fits(like) for fits in families)


def _kind_of(each: type, name: str) -> str:
    kind = _KINDS_BY_NAME.get(each.__name__) or next((kind for kind, base in _KINDS if issubclass(each, base)), None)
    if kind is None:
        hint = "Make it text, a number, a list or a dict. An object such as a model goes in a file output."
        raise StageError(f'column "{name}" holds a {each.__name__}, which a table can\'t', hint)
    return kind


def _infer(values: Sequence[Any], name: str, like: pa.DataType | None) -> pa.Array:
    if any(each.__name__ in _NUMPY_BOXES for each in set(map(type, values))):
        values = [_unboxed(value) if type(value).__name__ in _NUMPY_BOXES else value for value in values]
    kind_of = {each: _kind_of(each, name) for each in set(map(type, values))}
    kinds = set(kind_of.values()) - {"missing"}
    # Among text or dates, NaN is how pandas says that a value is missing.
    if "floats" in kinds and kinds - {"floats", "integers"}:
        if any(kind_of[type(value)] == "floats" and value == value for value in values):
            raise _mixed(name, kinds)
        kinds.remove("floats")
    if not kinds:
        return pa.nulls(len(values))
    values = [value if kind_of[type(value)] in kinds else None for value in values]
    present = [value for value in values if value is not None]

    if kinds <= {"integers", "floats", "decimals"}:
        return _numbers(values, present, kinds, name)
    if len(kinds) > 1:
        raise _mixed(name, kinds)
    if like is not None and pa.types.is_map(like) and kinds <= {"lists", "dicts"}:
        return pa.array(values, like)
    if kinds == {"lists"}:
        return _lists(values, present, name, like)
    if kinds == {"dicts"}:
        return _structs(values, present, name, like)
    if kinds & {"times with dates", "times of day", "durations"}:
        return _times(values, present, name)
    if kinds == {"UUIDs"} and not hasattr(pa, "uuid"):
        return pa.array([value and str(value) for value in values])
    return pa.array(values)


def _unboxed(value: Any) -> Any:
    """Python's own value for a NumPy time, or for an array with no dimensions."""
    if value.ndim > 0:
        return value
    plain = value.item()
    # Python has no time that is as fine or as far off, and NumPy then gives a bare number.
    return pa.scalar(value[()]).as_py() if value.dtype.kind in "mM" and isinstance(plain, int) else plain


def _mixed(name: str, kinds: set[str]) -> StageError:
    return StageError(f'column "{name}" mixes {" and ".join(sorted(kinds))}', "Convert its values to one type.")


def _numbers(values: list[Any], present: list[Any], kinds: set[str], name: str) -> pa.Array:
    if "floats" in kinds:
        for value in present if "integers" in kinds else []:
            if isinstance(value, numbers.Integral) and int(float(value)) != int(value):
                raise StageError(f'column "{name}" mixes floats with {value}, which a float can\'t hold exactly')
        return pa.array([None if value is None else float(value) for value in values], pa.float64())
    exact = [value if value is None or isinstance(value, decimal.Decimal) else int(value) for value in values]
    if "decimals" in kinds:
        return pa.array([None if value is None else decimal.Decimal(value) for value in exact])
    low, high = min(map(int, present)), max(map(int, present))
    if low >= -(2**63) and high < 2**63:
        return pa.array(exact, pa.int64())
    return pa.array(exact, pa.uint64() if low >= 0 and high < 2**64 else pa.decimal128(38, 0))


def _times(values: list[Any], present: list[Any], name: str) -> pa.Array:
    zoned = {getattr(value, "tzinfo", None) is not None for value in present}
    if len(zoned) > 1:
        raise _mixed(name, {"times with a zone", "times without one"})
    if True in zoned and isinstance(present[0], datetime.time):
        raise StageError(f'column "{name}" has times of day with a zone', "Give them a date, or leave the zone out.")
    column = pa.array(values)
    if not any(getattr(value, "nanosecond", 0) or getattr(value, "nanoseconds", 0) for value in present):
        return column
    is_duration = pa.types.is_duration(column.type)
    return pa.array(values, pa.duration("ns") if is_duration else pa.timestamp("ns", column.type.tz))


def _lists(values: list[Any], present: list[Any], name: str, like: pa.DataType | None) -> pa.Array:
    dtypes = {getattr(value, "dtype", None) if getattr(value, "ndim", 0) == 1 else None for value in present}
    if len(dtypes) == 1 and getattr(dtypes.pop(), "kind", "O") in "biuf":
        return pa.array(values)
    items = column_of([item for value in present for item in value], name, getattr(like, "value_type", None))
    offsets = [0, *itertools.accumulate(0 if value is None else len(value) for value in values)]
    return pa.ListArray.from_arrays(pa.array(offsets, pa.int32()), items, mask=_mask(values))


def _structs(values: list[Any], present: list[Any], name: str, like: pa.DataType | None) -> pa.Array:
    keys = list(dict.fromkeys(key for value in present for key in value))
    if not keys or not all(isinstance(key, str) for key in keys):
        raise StageError(f'column "{name}" holds dicts without text for keys', "Make each a list of dicts, or JSON.")
    types = {field.name: field.type for field in like} if like is not None and pa.types.is_struct(like) else {}
    fields = [
        column_of([None if value is None else value.get(key) for value in values], f"{name}.{key}", types.get(key))
        for key in keys
    ]
    return pa.StructArray.from_arrays(fields, keys, mask=_mask(values))


def _mask(values: list[Any]) -> pa.Array:
    return pa.array([value is None for value in values], pa.bool_())
