"""The keywords of a run."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any, Literal, TypedDict

import numpy as np
from numpy.typing import ArrayLike

from ._arrays import Point, ids, pairs, plain, table, vector
from ._constraints import linear_keywords, numbered_groups
from ._display import bar
from ._labels import by_element, is_plain, is_series, places_of
from ._objective import Objective
from ._solution import Solution


class Options(TypedDict, total=False):
    """The keywords of `maximize`, `frontier`, `cheapest` and `Stream`. One that is None keeps its default."""

    algorithm: Literal["stream", "multilinear", "offline", "double-greedy", "frank-wolfe"] | None
    """By default "stream" under k alone, and otherwise the method that suits the constraints."""
    discrete: bool | None
    """Coordinates are 0 or 1: the default for the four set objectives under k or groups."""
    bound: bool | None
    """Also compute an upper bound on the optimum."""
    gap: float | None
    """Search until the bound is within this share of the value. 0 proves the optimum."""
    effort: float | None
    """Multiplies the work of the local search; by default 1."""
    progress: bool | Callable[[float, float], object] | None
    """True for a bar, or a function that is told the share done and the best value, at first -inf."""
    given: Iterable[Any] | Mapping[Any, float] | None
    """Rows of the objective's data that are already chosen, whole or with amounts: positions, or labels."""
    exactly: bool | None
    """A set of exactly k elements."""
    integer: bool | None
    """Whole amounts within the box."""
    total: float | None
    """Σ weights·x is at most this."""
    weights: ArrayLike | Mapping[Any, float] | None
    """One for each element; by default 1."""
    groups: ArrayLike | None
    """Each element's group: a number or a text label."""
    capacities: ArrayLike | Mapping[Any, int] | None
    """How much each group may give: one number for all, a dict by label, or a list by group number."""
    constraints: Any
    """A `scipy.optimize.LinearConstraint`, dense or sparse; or a frame with a column for each element that it
    limits, and the columns sense and rhs, or lb and ub; or (frame, lb, ub); or a list of those."""
    lower: ArrayLike | None
    """The box's lower end, for all elements or for each; by default 0."""
    upper: ArrayLike | None
    """Its upper end; by default 1. It may be infinite where a constraint or a cost bounds the amounts."""
    minimum: ArrayLike | Mapping[Any, float] | None
    """Each amount is 0, or at least this: one number for all elements, or one for each."""
    start: Solution | Point | None
    """An earlier result, or amounts, to start from. If they are feasible, the answer is never worse."""
    offline: Literal["auto", "greedy", "stochastic", "random-greedy", "guided", "exact"] | None
    """The offline solver."""
    epsilon: float | None
    """How far a stream's ratio may be below its limit; by default 0.05."""
    tau: float | None
    """A known estimate of the optimum: one rung in place of the ladder."""
    thesis_parameters: bool | None
    """The constants printed in the thesis."""
    line_search: Literal["auto", "grid"] | None
    """The grid is the thesis's Algorithm 5."""
    buffer: int | None
    """A stream of at most this many rows, and 128 MB, is held and solved whole; by default 5,000."""
    low_memory: bool | None
    """Hold fewer elements, for the same ratio and perhaps a lower value."""
    rounding: Literal["pipage", "swap"] | None
    """The rounding of the multilinear algorithm."""
    samples: int | None
    """The sets that stand for a multilinear extension with no closed form; by default 64."""
    steps: int | None
    """Runs Frank-Wolfe's proven phase with this many steps; by default 100, where no bound proves as much."""
    search_limit: int | None
    """The most work of branch and bound, in gains: by default 50 million for "exact", and any for a gap."""
    max_calls: int | None
    """Your own function is evaluated at no more than so many points."""
    seed: int | None
    """Equal seeds give equal results; by default 0."""
    threads: int | None
    """By default one for each processor. The result does not depend on it."""
    time_limit: float | None
    """Seconds after which the run gives its best answer so far."""


def keywords_of(objective: Objective, k: int | None, options: Options) -> dict[str, Any]:
    """The options in the order of the objective's rows, as values that pickle."""
    labels, aliases = objective._labels, objective._aliases
    aligned: dict[str, Any] = {
        name: value for name, value in options.items() if name not in ("given", "start")
    }
    for name in ("weights", "groups", "lower", "upper", "minimum"):
        if name in aligned:
            aligned[name] = by_element(aligned[name], labels, name, aliases)
    for name in ("lower", "upper"):
        # SciPy's Bounds holds one end for all as an array of one.
        if isinstance(aligned.get(name), np.ndarray) and aligned[name].shape == (1,):
            aligned[name] = aligned[name][0]

    keywords = plain({"k": k, **aligned})
    keywords["progress"] = listener(options.get("progress"))
    if options.get("groups") is not None and options.get("capacities") is not None:
        keywords.update(numbered_groups(aligned["groups"], options["capacities"]))
    if options.get("constraints") is not None:
        keywords.update(linear_keywords(options["constraints"], objective.n, labels, aliases))
    if options.get("given") is not None:
        keywords["given"] = _given(options["given"], objective, keywords.get("upper"))
    if options.get("start") is not None:
        keywords["start"] = _start(options["start"], objective)
    return keywords


def _start(start: Any, objective: Objective) -> list[float]:
    """An amount for each element. An earlier result finds its rows by label, where both have labels."""
    if objective.n is None:
        raise ValueError("a start needs all the data, so give the objective its rows and call maximize")
    if not isinstance(start, Solution):
        point = pairs(start, objective.n, objective._labels, objective._aliases, "start")
    elif (own := vars(start).get("_labels")) and objective._labels and _needs_labels(start, objective):
        point = list(zip(places_of(own, objective._labels, "start"), start.x, strict=True))
    else:
        point = pairs(start.to_dense(), objective.n, name="start")

    dense = [0.0] * objective.n
    for at, amount in point:
        if at >= objective.n:
            raise ValueError(f"start names the element {at}, and there are {objective.n}")
        dense[at] = amount
    return dense


def _needs_labels(start: Solution, objective: Objective) -> bool:
    """Whether the result's rows have other places among the objective's labels than they had."""
    labels = objective._labels or []
    if is_plain(labels):
        return False
    in_place = [labels[at] for at in start.indices if at < len(labels)]
    return in_place != vars(start)["_labels"] or vars(start).get("_size") != objective.n


def _given(given: Any, objective: Objective, upper: ArrayLike | None) -> list[tuple[int, float]]:
    """Each row with its amount, which unless it is stated is the box's upper end."""
    rows = [given] if isinstance(given, str) else given
    if isinstance(given, Mapping):
        amounts = vector(list(given.values()), "given").tolist()
        return list(zip(ids(rows, objective._labels, objective._aliases, "given"), amounts, strict=True))
    ends = np.asarray(1.0 if upper is None else upper).ravel()
    _refuse_amounts_by_id(given, float(ends.max(initial=0)))
    positions = ids(rows, objective._labels, objective._aliases, "given")
    return [(at, float(ends[min(at, len(ends) - 1)])) for at in positions]


def listener(progress: Any) -> Callable[[float, float], object] | None:
    if progress is None or isinstance(progress, bool):
        return bar if progress else None
    if not callable(progress):
        raise ValueError("progress must be True, or a function of the share done and the best value")
    told: Callable[[float, float], object] = progress
    return told


def _refuse_amounts_by_id(given: Any, upper: float) -> None:
    """A series with an index of its own may list ids, or map them to amounts."""
    has_own_index = is_series(given) and given.index.tolist() != list(range(len(given)))
    if has_own_index and given.dtype.kind in "iuf" and ((given > 0) & (given <= upper)).all():
        raise ValueError(
            "given is ambiguous as a series: pass .to_dict() for amounts by id, or .tolist() for ids"
        )


def for_native(keywords: Mapping[str, Any]) -> dict[str, Any]:
    rows = keywords.get("constraints")
    own = {name: value for name, value in keywords.items() if name != "group_order"}
    return {**own, "constraints": None if rows is None else (table(rows[0]), *rows[1:])}
