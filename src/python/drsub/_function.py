"""The user's own functions."""

from collections.abc import Callable, Iterator
from os import PathLike
from typing import Any

from numpy.typing import ArrayLike

from . import _native
from ._arrays import Floats, count, plain, vector
from ._batches import Batches, Workers, checked, pair, shaped
from ._objective import Objective


class _Callback(Objective):
    # Functions that were pickled before these existed have the defaults.
    _is_vectorized = False
    _workers: Workers = None

    def __init__(
        self,
        f: Callable[[Any], Any],
        n: int,
        gradient: Callable[[Floats], ArrayLike] | bool | None,
        cost: ArrayLike,
        bonus: ArrayLike,
        **declared: Any,
    ) -> None:
        if not callable(f) or not (gradient is None or isinstance(gradient, bool) or callable(gradient)):
            raise ValueError("the function and its gradient must be callable")
        self._function = f
        self._gradient = gradient
        self._declared = declared
        super().__init__(count(n, "n"), cost, bonus)

    def _build(self) -> _native.Objective:
        returns_gradient = self._gradient is True
        batches = Batches(self._function, self._is_vectorized, returns_gradient, self._workers)
        function = self._function if batches.size == 1 else batches
        if returns_gradient:
            function = _with_checked_pairs(function, is_batched=batches.size > 1)
        keywords = {**plain(self._declared), "returns_gradient": returns_gradient, "batch_size": batches.size}
        return _native.Objective.function(function, self.n or 0, self._separate_gradient(), keywords)

    def _separate_gradient(self) -> Callable[[Floats], Floats] | None:
        gradient = self._gradient
        if not callable(gradient):
            return None
        if self._is_vectorized:
            return lambda x: vector(shaped(gradient(x[None]), (1, len(x)), "gradients")[0], "the gradient")
        return lambda x: vector(gradient(x), "the gradient")


def _with_checked_pairs(function: Callable[[Any], Any], *, is_batched: bool) -> Callable[[Any], Any]:
    def checked_pair(returned: Any) -> tuple[Any, Floats]:
        value, gradient = pair(returned)
        return value, vector(gradient, "the gradient")

    def of_a_batch(points: Any) -> Iterator[tuple[Any, Floats]]:
        return map(checked_pair, function(points))

    return of_a_batch if is_batched else lambda x: checked_pair(function(x))


class Function(_Callback):
    """Your own DR-submodular function: `f` takes a dense vector of n amounts.

    `maximize` takes each call to be costly. It evaluates no point twice and none outside the box, and
    `max_calls` limits their number. A value may be -inf, and at a point that is not feasible also NaN. An
    exception from `f` or `gradient` ends the run and is raised as it is.

    A guarantee needs `non_negative=True`, and a tight bound `concave=True`. Both are only as true as the
    declarations, which `check` tests.

    - `gradient`: a function, or True if `f` returns (value, gradient) as in SciPy. It saves most calls. At a
      kink of a concave function, any supergradient will do.
    - `noise`: each value may be off by this much. Steps and bounds allow for it.
    - `vectorized`: `f` takes a matrix with a row for each point, and returns a value for each. A gradient
      then has a row for each too.
    - `workers`: a number of threads, -1 for one on each processor, or a map such as `pool.map`. Points that
      do not depend on each other are evaluated at the same time, and the answer stays the same.
    - `journal`: a CSV file to which every evaluation is appended. A point that it holds is not evaluated
      again, so a run that was killed goes on where it was.
    """

    def __init__(
        self,
        f: Callable[[Floats], Any],
        n: int,
        *,
        gradient: Callable[[Floats], ArrayLike] | bool | None = None,
        non_negative: bool = False,
        monotone: bool = False,
        concave: bool = False,
        cost: ArrayLike = 0.0,
        bonus: ArrayLike = 0.0,
        noise: float = 0.0,
        vectorized: bool = False,
        workers: Workers = None,
        journal: str | PathLike[str] | None = None,
    ) -> None:
        self._is_vectorized = bool(vectorized)
        self._workers = checked(workers)
        declared = {"non_negative": non_negative, "monotone": monotone, "concave": concave}
        super().__init__(f, n, gradient, cost, bonus, **declared, noise=noise, journal=journal)


class SetFunction(_Callback):
    """Your own submodular set function: `f` takes an ascending list of ids below n. See `Function`."""

    def __init__(
        self,
        f: Callable[[list[int]], float],
        n: int,
        *,
        non_negative: bool = False,
        monotone: bool = False,
        cost: ArrayLike = 0.0,
        bonus: ArrayLike = 0.0,
        noise: float = 0.0,
        workers: Workers = None,
        journal: str | PathLike[str] | None = None,
    ) -> None:
        self._workers = checked(workers)
        declared = {"non_negative": non_negative, "monotone": monotone, "set_function": True}
        super().__init__(f, n, None, cost, bonus, **declared, noise=noise, journal=journal)
