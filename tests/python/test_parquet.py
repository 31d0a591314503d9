"""The command on Parquet files, as Arrow, pandas, polars and DuckDB write them."""

import datetime
import decimal
import json
import os
import subprocess
import uuid
from pathlib import Path

import drsub
import duckdb
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

pytestmark = pytest.mark.skipif("DRSUB_BUILD" not in os.environ, reason="needs the command")

X = np.random.default_rng(0).integers(0, 200, size=(900, 4))
NAMES = [f"row {at}" for at in range(len(X))]


def run(path, *flags):
    command = [
        Path(os.environ["DRSUB_BUILD"]) / "drsub",
        "maximize",
        "features",
        path,
        "-k",
        "5",
        "--json",
        *flags,
    ]
    done = subprocess.run(command, capture_output=True, text=True, timeout=60)
    assert done.returncode in (0, 1) and "panicked" not in done.stderr, done.stderr
    return json.loads(done.stdout) if done.returncode == 0 else done.stderr


def written(folder, columns, **how):
    pq.write_table(pa.table(columns), folder / "table", row_group_size=250, **how)
    return folder / "table"


@pytest.mark.parametrize("compression", ["none", "snappy", "gzip", "lz4", "zstd"])
@pytest.mark.parametrize(
    "columns",
    [
        {
            name: pa.array(X[:, at].astype(kind))
            for at, (name, kind) in enumerate(zip("abcd", ["f8", "f2", "u1", "i8"], strict=True))
        },
        {"embedding": pa.array(X.tolist(), pa.list_(pa.float32())), "year": X[:, 0]},
        {"embedding": pa.array(X.tolist(), pa.list_(pa.int32(), 4))},
    ],
)
def test_columns_and_lists_read_as_the_array_does(tmp_path, columns, compression):
    others = {"name": NAMES, "day": pa.array(X[:, 0].astype("M8[D]")), "price": 1.0 + X[:, 1] % 3}
    found = run(
        written(tmp_path, {**columns, **others}, compression=compression),
        "--id-column",
        "name",
        "--cost",
        "price",
    )
    expected = drsub.maximize(drsub.Features(X, cost=others["price"]), 5)
    assert found["value"] == expected.value and found["order"] == [NAMES[at] for at in expected.order]
    assert '"day"' in found["notes"][0] and found["read"]["columns"] == 4


@pytest.mark.parametrize("row", [None, [], [1.0], [1.0, None], [1.0, float("nan")], [1.0, 2.0, 3.0]])
def test_a_faulty_row_is_named_or_skipped(tmp_path, row):
    path = written(tmp_path, {"embedding": [[1.0, 2.0]] * 300 + [row, [50.0, 50.0]]})
    assert "row 300 (from 0)" in run(path)
    skipped = run(path, "--skip-invalid")
    assert skipped["rows_skipped"] == 1 and skipped["order"][0] == "301"


@pytest.mark.parametrize("compression", ["snappy", "zstd"])
def test_a_damaged_file_or_another_codec_is_an_error(tmp_path, compression):
    assert "Brotli" in run(written(tmp_path, {"a": X[:, 0]}, compression="brotli"))
    path = written(tmp_path, {"embedding": X[:20].tolist()}, compression=compression)
    whole = path.read_bytes()
    path.write_bytes(whole[:-9])
    assert "damaged or cut short" in run(path)
    for at in range(5, len(whole), 7):
        path.write_bytes(whole[:at] + bytes([whole[at] ^ 0xFF]) + whole[at + 1 :])
        run(path)


FRAME = pd.DataFrame(X, columns=list("abcd"))
BEST = drsub.maximize(drsub.Features(X), 5)


def by_duckdb(path):
    kinds = "a::INTEGER a, b::SMALLINT b, c::UTINYINT c, d::DECIMAL(18, 3) d, MAP {1: 2} m, uuid() u"
    duckdb.from_df(FRAME).project(kinds).write_parquet(str(path))


def in_parts(path):
    path.mkdir()
    (path / "_SUCCESS").touch()
    (path / ".part.0.parquet.crc").write_bytes(b"crc")
    for number, rows in enumerate([*np.array_split(np.arange(len(X)), 11), []]):
        FRAME.iloc[rows].to_parquet(path / f"part.{number}.parquet")


def with_decimals(path):
    columns = {
        name: pa.array([decimal.Decimal(int(value)) for value in FRAME[name]], pa.decimal128(digits, 2))
        for name, digits in zip("abcd", [5, 12, 20, 38], strict=True)
    }
    pq.write_table(pa.table(columns), path, compression="zstd", data_page_version="2.0")


@pytest.mark.parametrize(
    "write",
    [
        by_duckdb,
        in_parts,
        with_decimals,
        lambda path: FRAME.set_axis(pd.Index(X[:, 0] * 7, name="key")).to_parquet(path),
        lambda path: FRAME.set_axis(pd.MultiIndex.from_arrays([X[:, 0], X[:, 1]])).to_parquet(path),
        lambda path: FRAME.assign(wait=pd.to_timedelta(X[:, 0], "s")).to_parquet(path),
        lambda path: pl.DataFrame(FRAME).with_columns(wait=pl.duration(days="a")).write_parquet(path),
    ],
)
def test_what_the_usual_writers_save_reads_as_the_array_does(tmp_path, write):
    write(tmp_path / "table")
    found = run(tmp_path / "table")
    assert found["read"]["columns_used"] == list("abcd")
    assert (found["value"], found["order"]) == (BEST.value, [str(at) for at in BEST.order])


def test_parts_with_other_columns_are_refused(tmp_path):
    in_parts(tmp_path / "table")
    FRAME[list("bacd")].to_parquet(tmp_path / "table" / "part.3.parquet")
    assert "part.3.parquet: its columns are not" in run(tmp_path / "table")


@pytest.mark.parametrize(
    "label",
    [
        uuid.UUID(int=2**100 + 255),
        datetime.date(1969, 12, 30),
        datetime.datetime(2024, 2, 29, 13, 5),
        2**62 + 1,
    ],
)
def test_an_id_is_printed_as_python_prints_it(tmp_path, label):
    assert run(written(tmp_path, {"key": [label], "a": [1.0]}), "--id-column", "key")["order"] == [str(label)]


@pytest.mark.parametrize("index", [pd.Index([10, 20, 30], name="key"), pd.RangeIndex(10, 40, 10)])
def test_side_files_may_be_parquet_too(tmp_path, index):
    table = written(tmp_path, {"key": [30, 20, 10], "a": [16.0, 0, 0], "b": [0, 9.0, 4]})
    pd.DataFrame({"rent": [0, 9, 1.125]}, index).to_parquet(tmp_path / "costs")
    pl.DataFrame({"10": [1], "30": [1], "sense": ["<="], "rhs": [1]}).write_parquet(tmp_path / "limits")
    flags = ["--id-column", "key", "--discrete", "--cost", tmp_path / "costs"]
    assert run(table, *flags)["value"] == 2.875 + 2
    assert run(table, *flags, "--constraints", tmp_path / "limits")["value"] == 2.875


def test_an_index_that_pandas_does_not_store_can_be_the_id(tmp_path):
    FRAME.set_axis(pd.RangeIndex(5, 5 + 2 * len(X), 2, name="key")).to_parquet(
        tmp_path / "table", row_group_size=99
    )
    assert run(tmp_path / "table", "--id-column", "key")["order"] == [str(5 + 2 * at) for at in BEST.order]


def test_a_small_file_that_expands_hugely_is_refused(tmp_path):
    entries = 2**21
    lists = pa.ListArray.from_arrays([0, entries], np.ones(entries, "int8"))
    assert "past the limit" in run(written(tmp_path, {"embedding": lists}))
    labels = pa.DictionaryArray.from_arrays(np.zeros(20_000, "int32"), ["x" * 100_000])
    pq.write_table(pa.table({"key": labels, "a": np.ones(20_000)}), tmp_path / "table")
    assert "past the limit" in run(tmp_path / "table", "--id-column", "key")
