"""Running the solvers on data that is at hand."""

import warnings
from collections.abc import Callable
from typing import Any, Unpack

import numpy as np

from . import _native
from ._arrays import floats, sizes, vector
from ._frontier import Frontier
from ._objective import Objective, native
from ._options import Options, for_native, keywords_of
from ._solution import Solution, solution_of


def maximize(objective: Objective, k: int | None = None, **options: Unpack[Options]) -> Solution:
    """Maximizes the objective over its data, under k and any other constraints.

    `Options` lists the keywords. Bad input raises ValueError, and too little memory MemoryError. The GIL
    is released, and Ctrl-C raises KeyboardInterrupt.

    If a run on your own function ends in an exception, the exception's attribute `best` has the best
    feasible point that the run had evaluated, as a `Solution`, or None.
    """
    return _solve(objective, k, options, lambda run: [run.maximize()])[0]


def cheapest(
    objective: Objective, target: float, k: int | None = None, **options: Unpack[Options]
) -> Solution:
    """The feasible point with the least Σ weights·x whose value is at least the target.

    The result's `spent` is that sum, and no such point spends less than its `spent_bound`; `gap` brings
    the two to within that share. A `total` is the most that may be spent. The four set objectives give a
    set unless `discrete` is False. A target that is not reached raises ValueError, which says what can be.
    """
    level = floats(target, "target")
    if level.ndim != 0:
        raise ValueError(f"target must be one number, not of the shape {level.shape}")
    return _solve(objective, k, options, lambda run: [run.cheapest(float(level))])[0]


def frontier(objective: Objective, *, total: Any = None, k: Any = None, **options: Any) -> Frontier:
    """The best point, with its bound, for each of a list of totals or of k.

    The other of the two may be one number, and `Options` lists the further keywords. Values never fall as
    the limit rises, unless k is met `exactly`. `time_limit` and `max_calls` are for the whole frontier.
    """
    if (np.ndim(total) > 0) == (np.ndim(k) > 0):
        raise ValueError("a frontier takes one list, such as total=[100, 200, 400] or k=[5, 10, 20]")
    stated: Any = {**options, "total": total}
    if np.ndim(total) > 0:
        totals = vector(stated.pop("total"), "total").tolist()
        return Frontier("total", totals, _solve(objective, k, stated, lambda run: run.over_totals(totals)))
    ks = sizes(k, "k").tolist()
    return Frontier("k", ks, _solve(objective, None, stated, lambda run: run.over_ks(ks)))


def _solve(
    objective: Objective, k: int | None, options: Options, ask: Callable[[_native.Run], list[dict[str, Any]]]
) -> list[Solution]:
    inner = native(objective)
    keywords = keywords_of(objective, k, options)
    run = _native.Run(inner, for_native(keywords))
    try:
        results = ask(run)
    except BaseException as error:
        rescued = run.rescued()
        vars(error).setdefault(
            "best", rescued and solution_of(objective, rescued, lambda _: ([], []), keywords)
        )
        raise
    if warning := next((fields["warning"] for fields in results if fields["warning"]), None):
        warnings.warn(warning, stacklevel=3)

    def solution(fields: dict[str, Any]) -> Solution:
        # The order of your own function takes calls, which count in the run.
        if fields["calls"] > 0:
            return solution_of(objective, fields, lambda point: run.order(point, fields["value"]), keywords)
        return solution_of(objective, fields, inner.order, keywords)

    return [solution(fields) for fields in results]
