"""The command on Parquet files, as Apache Arrow writes them."""

import json
import os
import subprocess
from pathlib import Path

import drsub
import numpy as np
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


@pytest.mark.parametrize("compression", ["none", "snappy", "gzip", "lz4"])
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


def test_a_damaged_file_or_another_codec_is_an_error(tmp_path):
    assert "ZSTD" in run(written(tmp_path, {"a": X[:, 0]}, compression="zstd"))
    path = written(tmp_path, {"embedding": X[:20].tolist()})
    whole = path.read_bytes()
    path.write_bytes(whole[:-9])
    assert "damaged or cut short" in run(path)
    for at in range(5, len(whole), 7):
        path.write_bytes(whole[:at] + bytes([whole[at] ^ 0xFF]) + whole[at + 1 :])
        run(path)
