"""The one rule by which labelled values find their rows.

Where the labels match, they decide. If only some do, that is an error which names the others. An index
0, …, n − 1 counts as no labels, unless it has all that are asked for. Where no label matches, positions
decide, with a warning.
"""

import inspect
import numbers
import unicodedata
import warnings
from collections import Counter
from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import Any, TypeAlias, TypeGuard

Labels: TypeAlias = Sequence[Hashable] | None

_MOST_NAMED = 8
_LONGEST_SHOWN = 40


def is_series(values: Any) -> bool:
    return hasattr(values, "iloc") and values.ndim == 1


def is_frame(values: Any) -> bool:
    return hasattr(values, "iloc") and values.ndim == 2


def row_labels(data: Any) -> Labels:
    if not hasattr(data, "iloc"):
        return None
    index = data.index
    return range(index.start, index.stop, index.step) if hasattr(index, "step") else index.tolist()


def column_labels(data: Any) -> Labels:
    # An Arrow table's `columns` are the arrays themselves.
    names = getattr(data, "column_names", None) if not is_frame(data) else None
    if names is None and hasattr(data, "columns"):
        names = data.columns
    return None if names is None else list(names)


def is_plain(labels: Labels) -> bool:
    """Whether there are no labels but the positions."""
    if labels is None or isinstance(labels, range):
        return labels is None or labels == range(len(labels))
    return all(is_whole(label) and label == at for at, label in enumerate(labels))


def is_whole(label: Hashable) -> TypeGuard[int]:
    return isinstance(label, numbers.Integral)


def warn(message: str) -> None:
    """Warns at the caller's own line, however deep in this package."""
    frame, level = inspect.currentframe(), 1
    while frame is not None and frame.f_globals.get("__package__") == __package__:
        frame, level = frame.f_back, level + 1
    warnings.warn(message, stacklevel=level)


def listed(labels: Sequence[Hashable]) -> str:
    shown = ", ".join(repr(label)[:_LONGEST_SHOWN] for label in labels[:_MOST_NAMED])
    return shown + (f" and {len(labels) - _MOST_NAMED} more" if len(labels) > _MOST_NAMED else "")


def _spelling(label: Hashable) -> str:
    """What "Elm" and "elm" have in common, or 101 and "101", or a day and its midnight."""
    text = unicodedata.normalize("NFKC", str(label)).casefold().strip()
    return text.removesuffix(" 00:00:00").removesuffix(".0")


def find(wanted: Iterable[Hashable], labels: Sequence[Hashable]) -> list[int | None]:
    """The place of each wanted label, or else of the only one that is spelt like it."""
    places = {label: at for at, label in enumerate(labels)}
    wanted = list(wanted)
    found = [places.get(label) for label in wanted]
    if None not in found:
        return found

    by_spelling: dict[str, int | None] = {}
    for label, at in places.items():
        spelling = _spelling(label)
        by_spelling[spelling] = None if spelling in by_spelling else at
    return [
        by_spelling.get(_spelling(label)) if at is None else at
        for label, at in zip(wanted, found, strict=True)
    ]


def repeated(labels: Iterable[Hashable]) -> list[Hashable]:
    return [label for label, count in Counter(labels).items() if count > 1]


def match(labels: Labels, wanted: Labels, name: str) -> list[int] | None:
    """The place among `labels` of each wanted one. None if they go by position, or are in that order."""
    if labels is None or labels == wanted:
        return None
    if wanted is None:
        _warn_if_shuffled(labels, name)
        return None
    if list(labels) == list(wanted):
        return None

    found = find(wanted, labels)
    places = [at for at in found if at is not None]
    if len(places) == len(wanted):
        return _distinct_places(places, labels, wanted, name)
    if is_plain(wanted):
        _warn_if_shuffled(labels, name)
    elif places and not is_plain(labels):
        missing = [label for label, at in zip(wanted, found, strict=True) if at is None]
        taken = set(places)
        spare = [label for at, label in enumerate(labels) if at not in taken]
        instead = f", and has {listed(spare)}, which the data does not" if spare else ""
        raise ValueError(f"{name} lacks the labels {listed(missing)}{instead}")
    elif not is_plain(labels) and len(labels) == len(wanted):
        warn(f"{name} has the labels {listed(labels)}, which the data lacks; it is matched by position")
    return None


def _distinct_places(
    places: list[int], labels: Sequence[Hashable], wanted: Sequence[Hashable], name: str
) -> list[int] | None:
    # Labels that repeat are no doubt where both sides have them in the same order.
    are_alike = list(map(_spelling, labels)) == list(map(_spelling, wanted))
    if are_alike and (places == list(range(len(labels))) or repeated(labels)):
        return None
    twice = repeated(labels) or [labels[at] for at in _repeated_places(places)]
    if not twice:
        return places
    if len(labels) == len(wanted) and (is_plain(labels) or is_plain(wanted)):
        return None
    raise ValueError(f"{name} cannot be matched to the data by label, as these repeat: {listed(twice)}")


def _repeated_places(places: list[int]) -> list[int]:
    return [at for at, count in Counter(places).items() if count > 1]


def _warn_if_shuffled(labels: Sequence[Hashable], name: str) -> None:
    """Row numbers out of order mean that the values were sorted or sampled, and perhaps the data was not."""
    rows = [int(label) for label in labels if is_whole(label) and 0 <= int(label) < len(labels)]
    if rows != sorted(rows):
        warn(f"{name} has the index {listed(labels)}, which the data lacks; it is matched by position")


def labels_for(own: Labels, labels: Labels, aliases: Labels) -> Labels:
    """The data's aliases if `own` uses those, and otherwise its labels."""
    if own is None or aliases is None or all(at is None for at in find(own, aliases)):
        return labels
    return aliases


def by_element(values: Any, elements: Labels, name: str, aliases: Labels = None) -> Any:
    """A series or a dict in the order of the data's rows. Anything else stays as it is."""
    if isinstance(values, Mapping):
        keys, entries = list(values), list(values.values())
        wanted = labels_for(keys, elements, aliases) or range(len(keys))
        found = find(wanted, keys)
        if missing := [label for label, at in zip(wanted, found, strict=True) if at is None]:
            raise ValueError(f"{name} has no entry for {listed(missing)}")
        places = [at for at in found if at is not None]
        if twice := _repeated_places(places):
            raise ValueError(f"the key {listed([keys[twice[0]]])} of {name} fits several rows of the data")
        return [entries[at] for at in places]
    if not is_series(values):
        return values
    own = row_labels(values)
    order = match(own, labels_for(own, elements, aliases), name)
    return values if order is None else values.iloc[order]


def ids_of(keys: Sequence[Hashable], labels: Labels, name: str) -> Sequence[Hashable]:
    """The positions of the rows that the keys name. Whole numbers are positions wherever they can be."""
    if labels is None or is_plain(labels):
        return keys
    found = find(keys, labels)
    positions = [int(key) for key in keys if is_whole(key)]
    if len(positions) == len(keys) and all(0 <= at < len(labels) for at in positions):
        if None not in found and found != positions:
            warn(
                f"{name} takes the whole numbers {listed(positions)} for positions, though the data has them "
                "as labels too; to mean the labels, write them as text"
            )
        return positions
    if len(positions) == len(keys) and None in found:
        return positions
    return places_of(keys, labels, name)


def places_of(keys: Sequence[Hashable], labels: Sequence[Hashable], name: str) -> list[int]:
    """The row of each key, all of which are labels."""
    found = find(keys, labels)
    if unknown := [key for key, at in zip(keys, found, strict=True) if at is None]:
        raise ValueError(f"{name} names {listed(unknown)}, which the data does not have")
    places = [at for at in found if at is not None]
    twice = set(repeated(labels))
    if unclear := [labels[at] for at in places if labels[at] in twice]:
        raise ValueError(f"{name} names {listed(unclear)}, which several rows of the data have")
    return places


def with_columns(data: Any, wanted: Labels, name: str) -> Any:
    """A frame or an Arrow table with its columns in the wanted order."""
    own = column_labels(data)
    if own is None or wanted is None:
        return data
    mismatch = f"{name} has the columns {listed(own)}, where {listed(wanted)} are expected"
    if len(own) != len(wanted):
        raise ValueError(mismatch)
    try:
        order = match(own, wanted, name)
    except ValueError as error:
        raise ValueError(mismatch) from error
    if order is None:
        return data
    return data.iloc[:, order] if is_frame(data) else data.select([own[at] for at in order])


def squared(data: Any) -> Any:
    """A square frame with its columns in the order of its rows."""
    if not is_frame(data) or data.shape[0] != data.shape[1]:
        return data
    order = match(column_labels(data), row_labels(data), "the matrix's header")
    return data if order is None else data.iloc[:, order]
