"""Groups and linear constraints, from the user's forms to the native module's."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ._arrays import Data, Floats, floats, matrix, sizes
from ._labels import is_series


def numbered_groups(groups: Any, capacities: Any) -> dict[str, Any]:
    """The keywords for groups with any labels, and one capacity for all, by label, or by group number."""
    labels = np.asarray(groups)
    if labels.ndim != 1:
        raise ValueError(f"groups must have a label for each element, not the shape {labels.shape}")
    numbers: dict[Any, int] = {}
    group_of = [numbers.setdefault(label, len(numbers)) for label in labels.tolist()]
    for label, number in numbers.items():
        if label is None or str(label) in ("<NA>", "NaT") or label != label:
            raise ValueError(f"the group of element {group_of.index(number)} is missing")
    is_numbered = labels.dtype.kind in "iub" or labels.size == 0
    if is_series(capacities) and (not is_numbered or numbers.keys() <= set(capacities.index)):
        capacities = capacities.to_dict()
    if isinstance(capacities, Mapping):
        if missing := [label for label in numbers if label not in capacities]:
            raise ValueError(f"the group {str(missing[0])[:40]!r} has no capacity")
        most = [capacities[label] for label in numbers]
    elif np.ndim(capacities) == 0:
        most = [capacities] * len(numbers)
    elif is_numbered:
        by_number = sizes(labels.astype(np.int64), "groups with a list of capacities")
        return {"groups": by_number.tolist(), "capacities": sizes(capacities, "capacities").tolist()}
    else:
        raise ValueError("groups with text labels take one capacity for all, or a dict of them by label")
    names = [repr(label)[:40] for label in numbers]
    return {"groups": group_of, "capacities": sizes(most, "capacities").tolist(), "group_names": names}


def stacked(constraints: Any) -> tuple[Data, list[float], list[float]] | None:
    """A, lb and ub of one or several objects like SciPy's LinearConstraint."""
    parts = list(constraints) if isinstance(constraints, list | tuple) else [constraints]
    if not all(hasattr(part, name) for part in parts for name in ("A", "lb", "ub")):
        raise ValueError("constraints must be a scipy.optimize.LinearConstraint, or a list of them")
    blocks = [matrix(p.A if hasattr(p.A, "tocsr") else np.atleast_2d(p.A), "a constraint") for p in parts]
    if len(widths := {block.shape[1] for block in blocks}) > 1:
        raise ValueError(
            f"the constraints must have one number of columns, not {min(widths)} and {max(widths)}"
        )
    if not blocks:
        return None

    def limits(name: str) -> list[float]:
        own = (_for_each(getattr(p, name), b.shape[0], name) for p, b in zip(parts, blocks, strict=True))
        return [float(limit) for block in own for limit in block]

    if all(isinstance(block, np.ndarray) for block in blocks):
        return np.vstack(blocks), limits("lb"), limits("ub")
    from scipy import sparse

    return sparse.vstack([sparse.csr_matrix(block) for block in blocks]).tocsr(), limits("lb"), limits("ub")


def _for_each(values: Any, length: int, name: str) -> Floats:
    array = floats(values, name).ravel()
    if len(array) not in (1, length):
        raise ValueError(f"{name} has {len(array)} entries for {length} rows")
    return np.broadcast_to(array, length)
