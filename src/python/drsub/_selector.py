"""Choosing rows in the style of scikit-learn, which need not be installed."""

import inspect
import warnings
from typing import Any, Literal, Self

import numpy as np

from ._arrays import Data, Floats, Indices
from ._built_in import Kernel, _BuiltIn
from ._options import Options
from ._run import Stream, maximize
from ._solution import Solution

# A stream needs a limit on its rows even under a budget.
_MOST_UNDER_A_BUDGET = 10_000


class Selector:
    """Chooses at most k rows of a table that summarize it.

    `kernel` and `gamma` are those of `LogDet` and `FacilityLocation`, and `options` are further
    keywords of `maximize`. `fit` has all the rows and solves offline; `partial_fit` streams.

    Unlike apricot it leaves out rows that gain nothing, with a warning if fewer than k remain, unless
    `fill` is set. Quotas and other constraints go in `options`.

    It departs from scikit-learn's contract for transformers as apricot does. `transform` selects rows and
    not columns, so it takes only the rows that were fitted, and returns y's rows too if y is given. That
    makes it no step for a `Pipeline`. `clone`, `get_params` and `set_params` work as usual.
    """

    solution_: Solution
    """The last fit's whole result. After `partial_fit`, its `rows` are the chosen ones."""
    fill = False

    def __init__(
        self,
        k: int,
        objective: Literal["features", "facility-location", "log-det", "coverage", "cut"] = "features",
        *,
        kernel: Kernel | None = None,
        gamma: float | None = None,
        clients: Data = None,
        fill: bool = False,
        options: Options | None = None,
    ) -> None:
        self.k, self.objective, self.kernel, self.gamma = k, objective, kernel, gamma
        self.clients, self.fill, self.options = clients, fill, options

    @property
    def indices_(self) -> Indices:
        """The chosen rows' numbers, ascending, and counted on across calls of `partial_fit`."""
        return self.solution_.indices

    @property
    def ranking(self) -> Indices:
        """The same in greedy order."""
        return self.solution_.order

    @property
    def gains(self) -> Floats:
        """What each row of `ranking` adds to those before it."""
        return self.solution_.gains

    def get_params(self, deep: bool = True) -> dict[str, Any]:
        """The constructor's arguments."""
        return {name: getattr(self, name) for name in inspect.signature(type(self)).parameters}

    def set_params(self, **parameters: Any) -> Self:
        """Changes some of the constructor's arguments. `partial_fit` then starts anew."""
        if unknown := parameters.keys() - self.get_params().keys():
            raise ValueError(f"Selector has no parameter {min(unknown)[:40]!r}")
        vars(self).update(parameters)
        vars(self).pop("_stream", None)
        return self

    def _objective(self, X: Data, sample_weight: Any = None) -> _BuiltIn:
        if sample_weight is not None and self.objective != "facility-location":
            warnings.warn(
                f"{self.objective} has no clients, so sample_weight does not affect the choice", stacklevel=3
            )
            sample_weight = None
        parameters = {"kernel": self.kernel, "gamma": self.gamma, "demand": sample_weight}
        return _BuiltIn(self.objective, X, 0.0, 0.0, self.clients, **parameters)

    def fit(self, X: Data, y: Any = None, sample_weight: Any = None, sample_cost: Any = None) -> Self:
        """Chooses among the rows of X, and forgets any earlier ones.

        `sample_weight` is each client's demand. With `sample_cost`, k is the budget for the chosen rows'
        costs, as in apricot.
        """
        options: Options = {"algorithm": "offline", "discrete": True, **(self.options or {})}
        if sample_cost is not None:
            options.update({"weights": sample_cost, "total": self.k})
        objective, k = self._objective(X, sample_weight), self.k if sample_cost is None else None
        self.solution_ = maximize(objective, k, **options)
        vars(self).pop("_stream", None)
        is_k_alone = all(options.get(name) is None for name in ("total", "groups", "constraints"))
        wanted = min(self.k, self.solution_.elements_seen)
        if is_k_alone and len(self.indices_) < wanted and self.solution_.status == "complete":
            if self.fill:
                options["exactly"] = True
                self.solution_ = maximize(objective, wanted, **options)
            else:
                message = f"{len(self.indices_)} rows are chosen, not {self.k}: no other gains anything"
                warnings.warn(f"{message}; fill=True takes them too", stacklevel=2)
        return self

    def partial_fit(self, X: Data, y: Any = None, sample_weight: Any = None, sample_cost: Any = None) -> Self:
        """Chooses among the rows of X and those of the earlier calls of this method.

        The first batch has any `given` rows, and stands for the clients and for gamma if those are left out.
        """
        if "_stream" not in vars(self):
            options: Options = {
                "discrete": True,
                "exactly": self.fill and sample_cost is None,
                **(self.options or {}),
            }
            if sample_cost is not None:
                options["total"] = self.k
            objective = self._objective(X if self._needs_rows() else None, sample_weight)
            self._stream = Stream(
                objective, self.k if sample_cost is None else _MOST_UNDER_A_BUDGET, **options
            )
        elif sample_weight is not None:
            raise ValueError("the clients are fixed by the first batch, so sample_weight goes only with that")
        self._stream.push(X, weights=sample_cost)
        self.solution_ = self._stream.result()
        return self

    def _needs_rows(self) -> bool:
        has_given = (self.options or {}).get("given") is not None
        needs_clients = self.objective == "facility-location" and self.kernel != "precomputed"
        return has_given or (
            self.clients is None and (needs_clients or (self.kernel == "rbf" and self.gamma is None))
        )

    def transform(self, X: Data, y: Any = None, sample_weight: Any = None) -> Any:
        """The chosen rows of X, which has all the rows that were fitted; and those of y and the weights."""
        if "solution_" not in vars(self):
            raise ValueError("the selector has not been fitted")
        if sample_weight is not None:
            return self._chosen(X), None if y is None else self._chosen(y), self._chosen(sample_weight)
        return self._chosen(X) if y is None else (self._chosen(X), self._chosen(y))

    def fit_transform(
        self, X: Data, y: Any = None, sample_weight: Any = None, sample_cost: Any = None
    ) -> Any:
        """`fit`, then `transform`."""
        return self.fit(X, y, sample_weight, sample_cost).transform(X, y, sample_weight)

    def _chosen(self, rows: Data) -> Any:
        if np.shape(rows)[0] != self.solution_.elements_seen:
            raise ValueError(
                f"{self.solution_.elements_seen} rows were fitted, and these are {np.shape(rows)[0]}"
            )
        if hasattr(rows, "iloc"):
            return rows.iloc[self.indices_]
        return (rows.tocsr() if hasattr(rows, "tocsr") else np.asarray(rows))[self.indices_]

    def __sklearn_tags__(self) -> Any:
        from sklearn.utils import Tags, TargetTags, TransformerTags

        return Tags(
            estimator_type=None, target_tags=TargetTags(required=False), transformer_tags=TransformerTags()
        )

    def __repr__(self) -> str:
        return f"Selector({self.k!r}, {self.objective!r})"
