"""Started by tables.test.ts."""

import datetime as dt
import uuid
from decimal import Decimal

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from cairn_runner.faults import StageError
from cairn_runner.tables.input import InputTable
from cairn_runner.tables.output import write_table

NANOS = pd.Timestamp("2021-01-02 03:04:05.123456789")
ID = uuid.UUID(int=7)


@pytest.fixture
def write(tmp_path):
    def write(result, *inputs):
        path = str(tmp_path / f"{len(list(tmp_path.iterdir()))}.parquet")
        write_table(result, path, list(inputs))
        return InputTable(path)

    return write


def rows(*values):
    return [{"x": value} for value in values]


@pytest.mark.parametrize(
    ("result", "kind", "values"),
    [
        (rows(None, 1, 2.5), "double", [None, 1, 2.5]),
        (rows(np.int32(1), 2**63), "uint64", [1, 2**63]),
        (rows(-1, 10**30), "decimal128(38, 0)", [-1, 10**30]),
        (rows(1, Decimal("2.50")), "decimal128(3, 2)", [1, Decimal("2.5")]),
        (rows(np.float32(0.5), np.float64(1)), "double", [0.5, 1]),
        (rows(np.datetime64("2021-01-02"), np.datetime64("NaT")), "date32[day]", [dt.date(2021, 1, 2), None]),
        (rows(NANOS.to_numpy(), np.datetime64("2021-01-01T01")), "timestamp[ns]", [NANOS, dt.datetime(2021, 1, 1, 1)]),
        (rows(np.array(1.5)), "double", [1.5]),
        (rows(np.True_, False), "bool", [True, False]),
        (rows("a", float("nan"), pd.NA), "string", ["a", None, None]),
        (rows(None), "string", [None]),
        (rows(ID), "extension<arrow.uuid>", [ID]),
        (rows(dt.datetime(2021, 1, 1), NANOS), "timestamp[ns]", [dt.datetime(2021, 1, 1), NANOS]),
        (rows([], None, [1, 2.5]), "list<element: double>", [[], None, [1, 2.5]]),
        (rows(np.ones(1, "float32"), None), "list<element: float>", [[1], None]),
        (rows({"a": 1}, {"b": "c"}), "struct<a: int64, b: string>", [{"a": 1, "b": None}, {"a": None, "b": "c"}]),
        (pd.DataFrame({"x": pd.Categorical([3, None, 1])}), "int64", [3, None, 1]),
        (pd.DataFrame({"x": [1.5, np.nan]}), "double", [1.5, None]),
        (pd.DataFrame({"x": pd.Series([], dtype="int32")}), "int32", []),
        (pl.DataFrame({"x": [10**30]}, {"x": pl.Int128}), "decimal128(38, 0)", [10**30]),
        (pl.DataFrame({"x": [[1], None]}, {"x": pl.Array(pl.Int8, 1)}), "list<element: int8>", [[1], None]),
        (pl.DataFrame({"x": [dt.time(1, 2)]}), "time64[us]", [dt.time(1, 2)]),
        ([pd.DataFrame({"x": []}), pa.table({"x": [2**60]})], "int64", [2**60]),
    ],
)
def test_values_keep_their_meaning(write, result, kind, values):
    column = write(result).to_arrow().column("x")
    assert (str(column.type), column.to_pylist()) == (kind, values)


@pytest.mark.parametrize(
    ("result", "message"),
    [
        (rows(1, "a"), "mixes integers and text"),
        (rows(1.5, True), "mixes booleans and floats"),
        (rows([1.5], [2**53 + 1]), "which a float can't hold"),
        (rows(1.5, Decimal(1)), "mixes decimals and floats"),
        (rows(dt.date(2021, 1, 1), dt.datetime(2021, 1, 1, 12)), "mixes dates and times"),
        (rows(NANOS, NANOS.tz_localize("UTC")), "mixes times with a zone"),
        (rows(NANOS.tz_localize("UTC")), "without a change"),
        (rows(dt.timedelta(seconds=-1)), "negative duration"),
        (rows(dt.timedelta(microseconds=1)), "without a change"),
        (rows(10**40), "can't be stored"),
        (rows(Decimal("1" * 40)), "without a change"),
        (rows({1, 2}), "holds a set"),
        (rows({1: 2}), "without text for keys"),
        ([{"a": 1, "A": 2}], 'two columns called "A"'),
        (pd.DataFrame({"x": pd.period_range("2021", periods=1, freq="M")}), "pandas.period"),
        (pd.DataFrame({"x": pd.cut([1, 2], 2)}), "pandas.interval"),
        (pd.DataFrame({"x": [1j]}), "complex128"),
        (pd.DataFrame({("a", "b"): [1]}), "several levels"),
        ([pa.table({"x": [1]}), pa.table({"x": ["a"]})], "int64 in some rows and string in others"),
        ([pa.table({"x": [2**53 + 1]}), pa.table({"x": [0.5]})], "without a change"),
        ([rows({"a": [Decimal("0.1")]}), rows({"a": [0.5]})], "in some rows and"),
        ([rows([b"a"]), rows(["a"])], "in some rows and"),
        (pd.DataFrame({"x": ["\udc80"]}, dtype=object), 'column "x" can\'t be stored'),
        ((pa.table({"x": [1]}), pa.table({"x": [2]})), "returned a tuple"),
        ([], "no columns"),
        ([1], "a value of type int"),
    ],
)
def test_what_would_change_is_refused(write, result, message):
    with pytest.raises(StageError, match=message):
        write(result)


def test_an_index_is_kept_where_it_carries_data(write):
    frame = pd.DataFrame({"zone": [7, 7, 9], "fare": [1.0, 2.0, 4.0]})
    assert write(frame[frame.fare != 2]).schema.names == ["zone", "fare"]
    assert write(frame.set_index("zone", drop=False)).schema.names == ["zone", "fare"]
    assert write(frame.groupby("zone").fare.sum()).to_arrow().to_pydict() == {"zone": [7, 9], "fare": [3, 4]}
    assert write(frame.describe()).to_arrow().column("index")[0].as_py() == "count"
    assert write(pd.Series([5, 5, 9]).value_counts()).to_arrow().to_pydict() == {"index": [5, 9], "count": [2, 1]}
    assert write(frame.fare).schema.names == ["fare"]
    assert write(pd.concat({2020: frame, 2021: frame})).schema.names == ["level_0", "zone", "fare"]


def test_a_generator_may_reuse_what_it_has_yielded(write):
    def refilled(wrap):
        buffer = np.zeros(1)
        for n in range(2):
            buffer[0] = n
            yield wrap(buffer)

    def batch(buffer):
        return pa.record_batch({"x": buffer})

    reader = pa.RecordBatchReader.from_batches(batch(np.zeros(1)).schema, refilled(batch))
    for result in [refilled(batch), refilled(lambda buffer: pd.DataFrame({"x": buffer}, copy=False)), reader]:
        assert write(result).to_arrow().to_pylist() == rows(0, 1)
    assert write(refilled(lambda buffer: {"x": {"a": buffer}})).to_arrow().to_pylist() == rows({"a": [0]}, {"a": [1]})


def test_only_the_columns_that_are_asked_for_are_read(write):
    given = write([{"a": {"b": 1}, "a.b": 2}])
    assert given.to_arrow(["a.b"]).to_pylist() == next(given.batches(columns=["a.b"])).to_pylist() == [{"a.b": 2}]
    with pytest.raises(StageError, match="takes a list"):
        given.to_pandas("a")


def test_zones_and_categories_reach_the_next_python_stage(write):
    sizes = pd.Categorical(["large", None], ["small", "medium", "large"], ordered=True)
    times = pd.date_range("2021-01-01", periods=2, tz="Asia/Tokyo", unit="us")
    frame = pd.DataFrame({"size": sizes, "time": times, "count": pd.array([2**60 + 1, None], "Int64")})
    pd.testing.assert_frame_equal(write(frame).to_pandas(), frame)


def test_no_rows_take_the_columns_of_the_only_input(write):
    given = write(rows(1))
    assert write([], given).schema == given.schema
    with pytest.raises(StageError, match='no column "y"'):
        given.to_pandas(["y"])


def test_the_same_rows_give_the_same_bytes(write):
    table = pa.table({"n": np.arange(140_000), "word": [f"w{n}" if n % 9 else None for n in range(140_000)]})
    ways = [table, table.to_batches(999), table.to_pandas(), pl.DataFrame(table), iter(table.to_pylist())]
    written = [write(way).path for way in ways]
    assert len({path.read_bytes() for path in written}) == 1
    assert pq.read_metadata(written[0]).row_group(0).column(0).compression == "SNAPPY"


def test_batches_are_written_as_they_come_and_may_widen(write, tmp_path):
    def batches():
        yield pa.table({"n": np.arange(140_000), "late": pa.nulls(140_000)})
        assert (tmp_path / "0.parquet").stat().st_size > 100_000
        yield {"n": 0.5, "late": [1], "new": "a"}

    table = write(batches()).to_arrow()
    assert table.slice(139_999).to_pylist() == [
        {"n": 139_999, "late": None, "new": None},
        {"n": 0.5, "late": [1], "new": "a"},
    ]
    assert [path.name for path in tmp_path.iterdir()] == ["0.parquet"]
