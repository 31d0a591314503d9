"""From whatever holds the user's numbers to the forms that the native module takes."""

import operator
import reprlib
from collections.abc import Iterable, Mapping
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _native
from ._labels import Labels, by_element, ids_of, is_series, labels_for, places_of, row_labels

Floats: TypeAlias = NDArray[np.float64]
Indices: TypeAlias = NDArray[np.int64]
# A NumPy array, a pandas frame, nested lists or a SciPy sparse matrix; SciPy has no type to name.
Data: TypeAlias = Any
# Every coordinate in order, or the non-zero ones by id or by label.
Point: TypeAlias = ArrayLike | Mapping[Any, float]


def floats(values: Any, name: str) -> Floats:
    """C-contiguous float64, which is the array itself if it is that already."""
    array = np.asanyarray(values)
    if array.dtype.kind not in "biufO":
        raise ValueError(f"{name} must hold real numbers, not {array.dtype}")
    try:
        filled = np.ma.filled(array.astype(np.float64, copy=False), np.nan)
        return np.require(np.asarray(filled), requirements=["C", "A"])
    except (TypeError, ValueError, OverflowError) as error:
        raise ValueError(f"{name} must hold real numbers{_first_fault(values, array)}") from error


def _first_fault(values: Any, array: NDArray[Any]) -> str:
    """The first entry that is no number, with its place in the user's own labels."""
    for place, entry in np.ndenumerate(array):
        try:
            float(np.nan if entry is None else entry)
        except (TypeError, ValueError, OverflowError):
            labels = [axis[at] for axis, at in zip(getattr(values, "axes", []), place, strict=False)]
            where = zip(["row", "column"], labels or place, strict=False)
            return f", but has {str(entry)[:40]} at " + ", ".join(
                f"{axis} {str(label)[:40]}" for axis, label in where
            )
    return ""


def vector(values: Any, name: str) -> Floats:
    array = floats(values, name)
    if array.ndim != 1:
        raise ValueError(f"{name} must have one dimension, not the shape {array.shape}")
    return array


def sizes(values: Any, name: str) -> NDArray[np.uintp]:
    array = np.asarray(values)
    if array.ndim != 1 or (array.size > 0 and (array.dtype.kind not in "iu" or array.min() < 0)):
        raise ValueError(f"{name} must be a list of whole numbers from 0")
    return np.ascontiguousarray(array, dtype=np.uintp)


def count(value: Any, name: str) -> int:
    if not hasattr(value, "__index__") or not 0 <= operator.index(value) < 2**64:
        raise ValueError(f"{name} must be a whole number from 0, not {reprlib.repr(value)}")
    return operator.index(value)


def _dense(data: Data, name: str) -> NDArray[Any]:
    types = (
        list(data.dtypes)
        if hasattr(data, "columns") and hasattr(data, "dtypes")
        else [getattr(data, "dtype", None)]
    )
    if all(
        str(own).rpartition(".")[2] in ("float32", "float16") for own in types
    ) and not np.ma.isMaskedArray(data):
        return np.require(np.asarray(data), np.float32, ["C", "A"])
    return floats(data, name)


def matrix(data: Data, name: str = "the data") -> Data:
    """A dense float32 or float64 array, or a CSR matrix. The user's own object is never changed."""
    converted = data if hasattr(data, "tocsr") else _dense(data, name)
    if converted.ndim != 2 or (converted.shape[1] == 0 and converted.shape[0] > 0):
        raise ValueError(f"{name} must have rows and columns, not the shape {converted.shape}")
    return converted.tocsr() if hasattr(converted, "tocsr") else converted


def table(rows: Data, row_ids: ArrayLike | None = None) -> _native.Table:
    """The rows from `matrix`."""
    own_ids = None if row_ids is None else sizes(row_ids, "ids")
    if isinstance(rows, np.ndarray):
        return (_native.Table.single if rows.dtype == np.float32 else _native.Table.dense)(rows, own_ids)
    used = rows.indptr[-1]
    starts, columns = sizes(rows.indptr, "the row starts"), sizes(rows.indices[:used], "the columns")
    return _native.Table.sparse(rows.shape[1], starts, columns, floats(rows.data[:used], "the data"), own_ids)


def ids(keys: Iterable[Any], labels: Labels, aliases: Labels, name: str) -> list[int]:
    """The rows that some positions or labels name."""
    listed = list(keys)
    rows = ids_of(listed, labels_for(listed, labels, aliases), name)
    if any(isinstance(row, str) for row in rows):
        raise ValueError(f"{name} must be a list of whole numbers from 0, as the data has no labels")
    found: list[int] = sizes(rows, name).tolist()
    return found


def pairs(
    x: Point, length: int | None = None, labels: Labels = None, aliases: Labels = None, name: str = "x"
) -> list[tuple[int, float]]:
    """The non-zero coordinates, each with its position."""
    if isinstance(x, Mapping):
        amounts = vector(list(x.values()), name).tolist()
        return list(zip(ids(x, labels, aliases, "the ids" if name == "x" else name), amounts, strict=True))

    # A series with labels for only some rows, as a result's frame has them.
    own = row_labels(x) if is_series(x) else None
    if length is not None and isinstance(own, list) and len(own) < length:
        rows = places_of(own, labels_for(own, labels, aliases) or range(length), name)
        return list(zip(rows, vector(x, name).tolist(), strict=True))

    dense = vector(by_element(x, labels, name, aliases), name)
    if length is not None and len(dense) != length:
        raise ValueError(f"{name} has {len(dense)} coordinates, and the objective {length}")
    return [(at, float(dense[at])) for at in np.flatnonzero(dense).tolist()]


def plain(keywords: Mapping[str, Any]) -> dict[str, Any]:
    """The keywords, with arrays, series and NumPy's scalars as lists and numbers."""
    return {name: value.tolist() if hasattr(value, "tolist") else value for name, value in keywords.items()}
