"""Choosing rows in the style of scikit-learn, which need not be installed."""

import inspect
import warnings
from typing import Any, Literal, Self

import numpy as np

from ._arrays import Data, Indices
from ._built_in import Kernel, _BuiltIn
from ._options import Options
from ._run import Stream, maximize
from ._solution import Solution


class Selector:
    """Chooses at most k rows of a table that summarize it.

    `kernel` and `gamma` are those of `LogDet` and `FacilityLocation`, and `options` are further
    keywords of `maximize`. `fit` has all the rows and solves offline; `partial_fit` streams.

    Unlike apricot it leaves out rows that gain nothing, with a warning if fewer than k remain;
    `options={"exactly": True}` fills the set. Quotas and other constraints go in `options` too. With
    `sample_cost`, k is the budget for the chosen rows' costs, as in apricot.
    """

    solution_: Solution
    """The last fit's whole result."""

    def __init__(
        self,
        k: int,
        objective: Literal["features", "facility-location", "log-det", "coverage", "cut"] = "features",
        *,
        kernel: Kernel | None = None,
        gamma: float | None = None,
        clients: Data = None,
        options: Options | None = None,
    ) -> None:
        self.k, self.objective, self.kernel, self.gamma = k, objective, kernel, gamma
        self.clients, self.options = clients, options

    @property
    def indices_(self) -> Indices:
        """The chosen rows' numbers, ascending, and counted on across calls of `partial_fit`."""
        return self.solution_.indices

    def get_params(self, deep: bool = True) -> dict[str, Any]:
        """The constructor's arguments."""
        return {name: getattr(self, name) for name in inspect.signature(type(self)).parameters}

    def set_params(self, **parameters: Any) -> Self:
        """Changes some of the constructor's arguments. `partial_fit` then starts anew."""
        if unknown := parameters.keys() - self.get_params().keys():
            raise ValueError(f"Selector has no parameter {min(unknown)!r}")
        vars(self).update(parameters)
        vars(self).pop("_stream", None)
        return self

    def _objective(self, X: Data) -> _BuiltIn:
        return _BuiltIn(self.objective, X, 0.0, 0.0, self.clients, kernel=self.kernel, gamma=self.gamma)

    def fit(self, X: Data, y: Any = None, sample_cost: Any = None) -> Self:
        """Chooses among the rows of X, and forgets any earlier ones."""
        options: Options = {"algorithm": "offline", "discrete": True, **(self.options or {})}
        if sample_cost is not None:
            options.update({"weights": sample_cost, "total": self.k})
        self.solution_ = maximize(self._objective(X), self.k if sample_cost is None else None, **options)
        vars(self).pop("_stream", None)
        is_k_alone = all(options.get(name) is None for name in ("total", "groups", "constraints"))
        is_short = len(self.indices_) < min(self.k, self.solution_.elements_seen)
        if is_k_alone and is_short and self.solution_.status == "complete":
            warnings.warn(
                f"{len(self.indices_)} rows are chosen, not {self.k}: no other gains anything", stacklevel=2
            )
        return self

    def partial_fit(self, X: Data, y: Any = None) -> Self:
        """Chooses among the rows of X and those of the earlier calls of this method."""
        if "_stream" not in vars(self):
            options: Options = {"discrete": True, **(self.options or {})}
            self._stream = Stream(self._objective(None), self.k, **options)
        self._stream.push(X)
        self.solution_ = self._stream.result()
        return self

    def transform(self, X: Data, y: Any = None) -> Any:
        """The chosen rows of X, which has all the rows that were fitted; with y, those of both."""
        if "solution_" not in vars(self):
            raise ValueError("the selector has not been fitted")
        return self._chosen(X) if y is None else (self._chosen(X), self._chosen(y))

    def fit_transform(self, X: Data, y: Any = None) -> Any:
        """`fit`, then `transform`."""
        return self.fit(X).transform(X, y)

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
