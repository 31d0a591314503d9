"""Groups and linear constraints, from the user's forms to the native module's."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ._arrays import Data, Floats, floats, matrix, sizes
from ._labels import (
    Labels,
    by_element,
    find,
    is_frame,
    is_plain,
    is_series,
    labels_for,
    listed,
    match,
    places_of,
    repeated,
    row_labels,
    warn,
)

# Whether each sense limits from below, and from above.
_SENSES = {
    **dict.fromkeys(["<=", "=<", "≤"], (False, True)),
    **dict.fromkeys([">=", "=>", "≥"], (True, False)),
    **dict.fromkeys(["=", "=="], (True, True)),
}
_LIMIT_NAMES = ("rhs", "limit", "bound", "b", "value", "budget", "capacity", "total")
_LEAST_NAMES = ("lb", "min", "minimum", "lower")
_MOST_NAMES = ("ub", "max", "maximum", "upper")
_FORMS = "constraints must be a scipy.optimize.LinearConstraint or a pandas frame, or a list of them"


def numbered_groups(groups: Any, capacities: Any) -> dict[str, Any]:
    """The keywords for groups with any labels, and one capacity for all, by label, or by group number.

    `group_order` has the groups' numbers in the user's order: that of the capacities if there are several,
    and otherwise ascending for numbers and as they first come for text.
    """
    labels = np.asarray(groups)
    if labels.ndim != 1:
        raise ValueError(f"groups must have a label for each element, not the shape {labels.shape}")
    numbers: dict[Any, int] = {}
    group_of = [numbers.setdefault(label, len(numbers)) for label in labels.tolist()]
    for label, number in numbers.items():
        if label is None or str(label) in ("<NA>", "NaT") or label != label:
            raise ValueError(f"the group of element {group_of.index(number)} is missing")

    is_numbered = labels.dtype.kind in "iub" or labels.size == 0
    if is_series(capacities):
        capacities = _capacities_of_series(capacities, list(numbers), is_numbered)
    if isinstance(capacities, Mapping):
        stated = list(capacities.values())
        most = []
        order: list[int | None] = [None] * len(stated)
        for label, at in zip(numbers, find(numbers, list(capacities)), strict=True):
            if at is None:
                raise ValueError(f"the group {str(label)[:40]!r} has no capacity")
            most.append(stated[at])
            order[at] = numbers[label]
    elif np.ndim(capacities) == 0:
        most = [capacities] * len(numbers)
        order = [numbers[label] for label in (sorted(numbers) if is_numbered else numbers)]
    elif is_numbered:
        by_number = sizes(labels.astype(np.int64), "groups with a list of capacities")
        return {"groups": by_number.tolist(), "capacities": sizes(capacities, "capacities").tolist()}
    else:
        raise ValueError("groups with text labels take one capacity for all, or a dict of them by label")
    names = [repr(label)[:40] for label in numbers]
    return {
        "groups": group_of,
        "capacities": sizes(most, "capacities").tolist(),
        "group_names": names,
        "group_order": order,
    }


def _capacities_of_series(capacities: Any, groups: list[Hashable], is_numbered: bool) -> Any:
    """A dict by label; or a list by group number, if the index names none of the numbered groups."""
    index = capacities.index.tolist()
    if twice := repeated(index):
        raise ValueError(f"capacities has several entries for {listed(twice)}")
    if is_numbered and all(at is None for at in find(groups, index)):
        warn(f"capacities has the labels {listed(index)}, which are no groups; it is matched by position")
        return capacities.tolist()
    return capacities.to_dict()


@dataclass
class _Block:
    """Some constraints lower ≤ A·x ≤ upper."""

    coefficients: Data
    lower: Floats
    upper: Floats
    names: Labels


def linear_keywords(constraints: Any, size: int | None, labels: Labels, aliases: Labels) -> dict[str, Any]:
    """The keywords for frames, triples (frame, lb, ub) and objects like SciPy's LinearConstraint."""
    is_list = isinstance(constraints, list | tuple) and not _is_triple(constraints)
    parts = list(constraints) if is_list else [constraints]
    blocks = [_block(part, range(size or 0) if labels is None else labels, aliases) for part in parts]
    if not blocks:
        return {"constraints": None}
    if len(widths := {block.coefficients.shape[1] for block in blocks}) > 1:
        raise ValueError(
            f"the constraints must have one number of columns, not {min(widths)} and {max(widths)}"
        )

    # Rows without labels go by their numbers, which the native module knows.
    names: list[str] = []
    for block in blocks if any(not is_plain(block.names) for block in blocks) else []:
        labelled = None if is_plain(block.names) else block.names
        for at in range(len(block.lower)):
            names.append(f"row {len(names)}" + ("" if labelled is None else f" ({listed([labelled[at]])})"))
    lower = np.concatenate([block.lower for block in blocks]).tolist()
    upper = np.concatenate([block.upper for block in blocks]).tolist()
    stacked = _stacked([block.coefficients for block in blocks])
    return {"constraints": (stacked, lower, upper), "constraint_names": names}


def _is_triple(part: Any) -> bool:
    is_three = isinstance(part, tuple) and len(part) == 3
    return (
        is_three
        and is_frame(part[0])
        and not any(is_frame(limit) or hasattr(limit, "A") for limit in part[1:])
    )


def _stacked(matrices: list[Data]) -> Data:
    if all(isinstance(rows, np.ndarray) for rows in matrices):
        return np.vstack(matrices)
    if len(matrices) == 1:
        return matrices[0]
    from scipy import sparse

    return sparse.vstack([sparse.csr_matrix(rows) for rows in matrices]).tocsr()


def _block(part: Any, labels: Sequence[Hashable], aliases: Labels) -> _Block:
    if is_frame(part):
        rows, lower, upper = _split_off_limits(
            part, labels_for(list(part.columns), labels, aliases) or labels
        )
    elif _is_triple(part):
        rows, lower, upper = part
    elif all(hasattr(part, name) for name in ("A", "lb", "ub")):
        rows, lower, upper = part.A, part.lb, part.ub
    else:
        raise ValueError(_FORMS)

    names = row_labels(rows) if is_frame(rows) else None
    if is_frame(rows):
        rows = _by_element(rows, labels_for(list(rows.columns), labels, aliases) or labels)
    coefficients = matrix(rows if hasattr(rows, "tocsr") else np.atleast_2d(rows), "a constraint")
    count = coefficients.shape[0]
    return _Block(
        coefficients, _for_each(lower, count, names, "lb"), _for_each(upper, count, names, "ub"), names
    )


def _split_off_limits(frame: Any, labels: Sequence[Hashable]) -> tuple[Any, Floats, Floats]:
    """The columns of coefficients, and the limits that the others state. A label outranks a keyword."""
    others = [name for name, at in zip(frame.columns, find(frame.columns, labels), strict=True) if at is None]

    def named(words: tuple[str, ...]) -> Hashable | None:
        return next((name for name in others if str(name).strip().lower() in words), None)

    texts = [name for name in others if len(frame) > 0 and all(isinstance(cell, str) for cell in frame[name])]
    sense = next((name for name in texts if any(cell.strip() in _SENSES for cell in frame[name])), None)
    least, most = named(_LEAST_NAMES), named(_MOST_NAMES)
    if sense is not None:
        after = list(frame.columns)[list(frame.columns).index(sense) + 1 :]
        limit = named(_LIMIT_NAMES)
        if limit is None and after[:1] and after[0] in others:
            limit = after[0]
        if limit is None:
            raise ValueError("the constraints' frame has a column of senses, but none named rhs")
        lower, upper = _limits_of_senses(frame[sense], floats(frame[limit], "the limits"))
        used = [limit]
    elif least is not None or most is not None:
        lower = np.full(len(frame), -np.inf) if least is None else floats(frame[least].fillna(-np.inf), "lb")
        upper = np.full(len(frame), np.inf) if most is None else floats(frame[most].fillna(np.inf), "ub")
        used = [name for name in (least, most) if name is not None]
    else:
        raise ValueError("the constraints' frame needs the columns sense and rhs, or lb and ub")

    # Any other column of text holds names or remarks.
    names = [name for name in texts if name != sense]
    coefficients = frame.drop(columns=[*texts, *used])
    if names and is_plain(row_labels(frame)):
        coefficients = coefficients.set_axis(frame[names[0]].tolist())
    return coefficients, lower, upper


def _limits_of_senses(senses: Any, limits: Floats) -> tuple[Floats, Floats]:
    lower, upper = np.full(len(limits), -np.inf), np.full(len(limits), np.inf)
    for at, (row, sense) in enumerate(senses.items()):
        if sense.strip() not in _SENSES:
            raise ValueError(
                f"the constraint {listed([row])} has the sense {listed([sense])}, and not <=, = or >="
            )
        limits_below, limits_above = _SENSES[sense.strip()]
        if limits_below:
            lower[at] = limits[at]
        if limits_above:
            upper[at] = limits[at]
    return lower, upper


def _by_element(frame: Any, labels: Sequence[Hashable]) -> Floats:
    """A column for each element. One that the frame leaves out, and an empty cell, is 0."""
    own = list(frame.columns)
    values = floats(frame.fillna(0), "a constraint")
    if twice := repeated(own):
        raise ValueError(f"the constraints' frame has several columns for {listed(twice)}")
    if len(own) == len(labels):
        order = match(own, labels, "the constraints' frame")
        return values if order is None else values[:, order]

    places = places_of(own, labels, "the constraints' frame")
    if len(set(places)) < len(places):
        raise ValueError(f"the constraints' frame has several columns for one element among {listed(own)}")
    coefficients = np.zeros((len(frame), len(labels)))
    coefficients[:, places] = values
    return coefficients


def _for_each(values: Any, length: int, names: Labels, name: str) -> Floats:
    array = floats(by_element(values, names, name), name).ravel()
    if len(array) not in (1, length):
        raise ValueError(f"{name} has {len(array)} entries for {length} rows")
    return np.broadcast_to(array, length)
