"""Matching pandas objects by their labels, which outrank their positions."""

import warnings
from collections.abc import Hashable, Sequence
from typing import Any, TypeAlias

Labels: TypeAlias = Sequence[Hashable] | None


def is_series(values: Any) -> bool:
    return hasattr(values, "loc") and values.ndim == 1


def row_labels(data: Any) -> Labels:
    if not hasattr(data, "loc"):
        return None
    index = data.index
    return range(index.start, index.stop, index.step) if hasattr(index, "step") else index.tolist()


def column_labels(data: Any) -> Labels:
    return list(data.columns) if hasattr(data, "columns") else None


def places(labels: Labels, wanted: Labels) -> list[int] | None:
    """Where each wanted label stands, if all are there, once each and in another order."""
    if labels is None or wanted is None or list(labels) == list(wanted):
        return None
    found = {label: at for at, label in enumerate(labels)}
    is_distinct = len(found) == len(labels) and len(set(wanted)) == len(wanted)
    return [found[label] for label in wanted] if is_distinct and found.keys() >= set(wanted) else None


def by_element(values: Any, elements: Labels) -> Any:
    """A series in the order of the data's rows, if it has their labels. Anything else stays as it is."""
    order = places(row_labels(values), elements) if is_series(values) else None
    return values if order is None else values.iloc[order]


def with_columns(data: Any, wanted: Labels, name: str) -> Any:
    """A frame with its columns in the wanted order. Other names count by position, unless they clash."""
    own = column_labels(data)
    if own is None or wanted is None or own == list(wanted):
        return data
    if len(own) == len(wanted) and (order := places(own, wanted)) is not None:
        return data[[own[at] for at in order]]
    message = f"{name} has the columns {_listed(own)}, where {_listed(wanted)} are expected"
    known = set(wanted)
    if len(own) != len(wanted) or any(a != b and a in known for a, b in zip(own, wanted, strict=True)):
        raise ValueError(message)
    warnings.warn(f"{message}; they are matched by position", stacklevel=4)
    return data


def squared(data: Any) -> Any:
    """A square frame whose columns are in the order of its rows, if they have the same labels."""
    order = places(column_labels(data), row_labels(data))
    return data if order is None or len(order) != data.shape[1] else data.iloc[:, order]


def _listed(labels: Sequence[Hashable]) -> str:
    return ", ".join(map(repr, labels[:8])) + (", …" if len(labels) > 8 else "")
