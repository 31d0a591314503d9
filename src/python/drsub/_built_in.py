"""The built-in objectives.

Each takes its data as a NumPy array, a pandas frame or a SciPy sparse matrix, with one element in
each row. A C-contiguous float32 or float64 array is not copied, and must not change while it is in use. The
data may be left out where a `Stream` is to bring the rows. Frames and series are matched by their
labels; the ids in a result are always positions.
"""

from collections.abc import Mapping
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from . import _native
from ._arrays import Data, floats, matrix, plain, table, vector
from ._labels import (
    Labels,
    by_element,
    column_labels,
    is_frame,
    is_plain,
    match,
    row_labels,
    squared,
    with_columns,
)
from ._objective import Objective
from ._pairs import pivoted

Kernel = Literal["linear", "rbf", "precomputed", "cosine", "euclidean", "distances"]


class _BuiltIn(Objective):
    def __init__(
        self,
        kind: str,
        data: Data,
        cost: ArrayLike,
        bonus: ArrayLike,
        clients: Data = None,
        **parameters: Any,
    ) -> None:
        reads = _native.input_of(kind, {"kernel": parameters.get("kernel")})
        self._reads_ids, self._is_graph = reads in ("matrix", "candidates"), reads in ("graph", "bipartite")
        if reads in ("matrix", "graph"):
            data = squared(data)
        self._labels, self._columns = row_labels(data), column_labels(data) or column_labels(clients)
        if reads in ("matrix", "graph") and is_plain(self._labels):
            self._aliases = None if is_plain(self._columns) else self._columns
        if parameters.get("linear") is not None:
            linear = by_element(parameters["linear"], self._labels, "linear", self._aliases)
            parameters["linear"] = vector(linear, "linear")
        if parameters.get("demand") is not None:
            targets = row_labels(data if clients is None else clients) if reads == "points" else self._columns
            parameters["demand"] = vector(by_element(parameters["demand"], targets, "demand"), "demand")
        self._kind, self._parameters = kind, plain(parameters)
        self._data = None if data is None else matrix(data)
        clients = with_columns(clients, self._columns, "the clients' frame")
        self._clients = None if clients is None else matrix(clients, "the clients")
        shape = None if self._data is None else self._data.shape
        if reads == "graph" and shape is not None and shape[0] != shape[1]:
            raise ValueError(f"a graph's matrix of weights must be square, not {shape}")
        demand = parameters.get("demand")
        if demand is not None and shape is not None and reads != "points" and len(demand) != shape[1]:
            raise ValueError(f"the number of demands is {len(demand)}, but {shape[1]} is expected")
        super().__init__(None if shape is None else shape[0], cost, bonus)

    def _build(self) -> _native.Objective:
        tables = {name: table(rows) for name, rows in self._tables().items() if rows is not None}
        return _native.Objective.built_in(self._kind, self._rows(), {**self._parameters, **tables})

    def _rows(self) -> _native.Table | None:
        return None if self._data is None else table(self._data)

    def _tables(self) -> dict[str, Data]:
        """The parameters that are tables."""
        return {"clients": self._clients}


class Revenue(_BuiltIn):
    """Σ_v (1 − x_v)·(Σ_u W[u, v]·x_u)^exponent, for a graph's non-negative weights W."""

    def __init__(
        self, W: Data = None, *, exponent: float = 0.5, cost: ArrayLike = 0.0, bonus: ArrayLike = 0.0
    ) -> None:
        super().__init__("revenue", W, cost, bonus, exponent=exponent)


class Budget(_BuiltIn):
    """Σ_t demand_t·[1 − Π_s (1 − scale·W[s, t])^(units·x_s)], where scale·W is below 1."""

    def __init__(
        self,
        W: Data = None,
        *,
        scale: float = 1.0,
        units: float = 1.0,
        demand: ArrayLike | None = None,
        cost: ArrayLike = 0.0,
        bonus: ArrayLike = 0.0,
    ) -> None:
        super().__init__("budget", W, cost, bonus, scale=scale, units=units, demand=demand)


class LogDet(_BuiltIn):
    """ln det(I + D^½ K D^½ / noise), with D = diag(x).

    K is X·Xᵀ, the rows' cosines for "cosine", exp(−gamma·‖a − b‖²) for "rbf", or X itself for
    "precomputed". By default gamma is one over the mean squared distance. The noise is a prior,
    under which the best design may be singular: for a classical D-optimal design, use `Design`.
    """

    def __init__(
        self,
        X: Data = None,
        *,
        kernel: Kernel = "linear",
        gamma: float | None = None,
        noise: float = 1.0,
        cost: ArrayLike = 0.0,
        bonus: ArrayLike = 0.0,
    ) -> None:
        super().__init__("log-det", X, cost, bonus, kernel=kernel, gamma=gamma, noise=noise)


class Design(_BuiltIn):
    """ln det Σ x_e·a_e·a_eᵀ for the rows a of X: D-optimal design, whatever the columns' units.

    With `total` the answer is an approximate design, whose amounts have no upper end unless one is given.
    With k, or `total` and `integer=True`, it is an exact one. The result's `efficiency` is its D-efficiency
    against the bound.

    X may have the shape n × r × d, for runs that yield r rows each. `prior` is information that is already
    held: a positive semidefinite d × d matrix, which is added under the determinant.
    """

    _prior: Data = None

    def __init__(self, X: Data, *, prior: Data = None, cost: ArrayLike = 0.0, bonus: ArrayLike = 0.0) -> None:
        rows_per_run = None
        if isinstance(X, list | tuple):
            X = floats(X, "the data")
        if getattr(X, "ndim", 2) == 3:
            runs, rows_per_run, width = X.shape
            X = np.reshape(X, (runs, rows_per_run * width))
        if prior is not None:
            self._prior = matrix(_both_ways(prior, column_labels(X)), "the prior")
        super().__init__("design", X, cost, bonus, rows_per_run=rows_per_run)

    def _tables(self) -> dict[str, Data]:
        return {"prior": self._prior}


def _both_ways(prior: Data, columns: Labels) -> Data:
    """A square frame with its rows and its columns in the order of the data's columns."""
    if not is_frame(prior) or prior.shape[0] != prior.shape[1] or columns is None:
        return squared(prior)
    prior = squared(prior)
    order = match(column_labels(prior), columns, "the prior") if len(columns) == len(prior) else None
    return prior if order is None else prior.iloc[order, order]


class Response(_BuiltIn):
    """Σ_j height_j·φ((offset_j + Σ_e x_e·X[e, j]) / width_j), for non-negative X: saturating curves of sums.

    Without X each element has a curve of its own. `height`, `width`, `offset` and `exponent` are each one
    number, or one for each curve. The curve φ(t) is one of:

    - "hill", tˢ/(1 + tˢ), where the exponent s is at most 1, and by default 1;
    - "exponential", 1 − e⁻ᵗ;
    - "tanh";
    - "power", tˢ, where s is at most 1, and by default ½;
    - "log", ln t.
    """

    def __init__(
        self,
        X: Data = None,
        *,
        curve: Literal["hill", "exponential", "tanh", "power", "log"],
        height: ArrayLike = 1.0,
        width: ArrayLike = 1.0,
        offset: ArrayLike = 0.0,
        exponent: ArrayLike | None = None,
        cost: ArrayLike = 0.0,
        bonus: ArrayLike = 0.0,
    ) -> None:
        stated = {"height": height, "width": width, "offset": offset, "exponent": exponent}
        curves = _labels_among([*stated.values(), cost, bonus]) if X is None else column_labels(X)
        numbers = {
            name: floats(by_element(values, curves, name), name)
            for name, values in stated.items()
            if values is not None
        }
        if X is not None:
            super().__init__("response", X, cost, bonus, curve=curve, **numbers)
            return

        lists: list[Any] = [values for values in (*numbers.values(), cost, bonus) if np.ndim(values) > 0]
        if not lists and curves is None:
            raise ValueError("without X, some parameter must have a number for each element")
        self._labels, self._kind, self._parameters = curves, "response", plain({"curve": curve, **numbers})
        self._data = self._clients = None
        Objective.__init__(self, len(lists[0] if curves is None else curves), cost, bonus)

    def _rows(self) -> _native.Table | None:
        return _native.Table.indices(self.n or 0, None) if self._data is None else table(self._data)


def _labels_among(parameters: list[Any]) -> Labels:
    """The first labels that any series or dict has, if they are more than positions."""
    found = [list(own) if isinstance(own, Mapping) else row_labels(own) for own in parameters]
    labelled = [labels for labels in found if labels is not None]
    return next((labels for labels in labelled if not is_plain(labels)), labelled[0] if labelled else None)


class Features(_BuiltIn):
    """Σ_d √(Σ_e x_e·X[e, d]), for non-negative X."""

    def __init__(self, X: Data = None, *, cost: ArrayLike = 0.0, bonus: ArrayLike = 0.0) -> None:
        super().__init__("features", X, cost, bonus)


class Quadratic(_BuiltIn):
    """½·xᵀHx + linearᵀx + constant, where no entry of H is positive."""

    def __init__(
        self,
        H: Data,
        linear: ArrayLike | None = None,
        constant: float = 0.0,
        *,
        cost: ArrayLike = 0.0,
        bonus: ArrayLike = 0.0,
    ) -> None:
        super().__init__("quadratic", H, cost, bonus, linear=linear, constant=constant)


class Cut(_BuiltIn):
    """Σ W[u, v]·x_u·(1 − x_v), for a graph's non-negative weights W, symmetric if it is undirected."""

    def __init__(self, W: Data = None, *, cost: ArrayLike = 0.0, bonus: ArrayLike = 0.0) -> None:
        super().__init__("cut", W, cost, bonus)


class Coverage(_BuiltIn):
    """Σ_t demand_t·[1 − Π_s (1 − scale·W[s, t]·x_s)], where scale·W is at most 1."""

    def __init__(
        self,
        W: Data = None,
        *,
        scale: float = 1.0,
        demand: ArrayLike | None = None,
        cost: ArrayLike = 0.0,
        bonus: ArrayLike = 0.0,
    ) -> None:
        super().__init__("coverage", W, cost, bonus, scale=scale, demand=demand)


class FacilityLocation(_BuiltIn):
    """The sum, over the clients, of their demand times their best similarity to a chosen row.

    With "precomputed", X holds the similarities, a column for each client. Otherwise they come from
    the kernel, and the clients are X's own rows unless `clients` is given, as a stream needs. A negative
    cosine counts as 0. By default gamma is one over the mean squared distance.

    With "euclidean", or with "distances" in X, the value is minus the total distance: k-medoids, or
    p-median. An entry that a sparse X does not store cannot serve.
    """

    def __init__(
        self,
        X: Data = None,
        *,
        kernel: Kernel = "cosine",
        gamma: float | None = None,
        clients: Data = None,
        demand: ArrayLike | None = None,
        cost: ArrayLike = 0.0,
        bonus: ArrayLike = 0.0,
    ) -> None:
        super().__init__(
            "facility-location", X, cost, bonus, clients, kernel=kernel, gamma=gamma, demand=demand
        )

    @classmethod
    def from_pairs(
        cls,
        sites: ArrayLike,
        clients: ArrayLike,
        distances: ArrayLike,
        demand: ArrayLike | None = None,
        *,
        cost: ArrayLike = 0.0,
        bonus: ArrayLike = 0.0,
    ) -> "FacilityLocation":
        """From the columns of a long table, with a row for each site and client that it can serve.

        Sites and clients are numbered in the order in which they first come. It needs SciPy.
        """
        rows, site_labels, client_labels, demands = pivoted(sites, clients, distances, demand)
        cost = _in_order(cost, site_labels, "cost")
        bonus = _in_order(bonus, site_labels, "bonus")
        objective = cls(rows, kernel="distances", demand=demands, cost=cost, bonus=bonus)
        objective._labels, objective._columns = site_labels, client_labels
        return objective


def _in_order(values: Any, labels: list[Any], name: str) -> Any:
    """The values in the labels' order, and without labels of their own."""
    return plain({name: by_element(values, labels, name)})[name]


class Entropy(_BuiltIn):
    """ln det C[S, S], for a positive semidefinite C; between sets, ln det(diag(x)·(C − I) + I)."""

    def __init__(self, C: Data, *, cost: ArrayLike = 0.0, bonus: ArrayLike = 0.0) -> None:
        super().__init__("entropy", C, cost, bonus)
