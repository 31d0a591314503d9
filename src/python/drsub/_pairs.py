"""A long table of sites, clients and distances, as a sparse matrix."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ._arrays import Data, Floats, Indices, vector
from ._labels import by_element, row_labels


def _numbered(labels: Any, name: str) -> tuple[Indices, list[Any]]:
    listed = labels.tolist() if hasattr(labels, "tolist") else list(labels)
    numbers: dict[Any, int] = {}
    for row, label in enumerate(listed):
        if label is None or (label == label) is not True:
            raise ValueError(f"the {name} is missing in row {row}")
    return np.array([numbers.setdefault(label, len(numbers)) for label in listed], dtype=np.int64), list(
        numbers
    )


def pivoted(
    sites: ArrayLike, clients: ArrayLike, distances: ArrayLike, demand: ArrayLike | None
) -> tuple[Data, list[Any], list[Any], Floats | None]:
    """The matrix, the labels of its rows and columns, and each client's demand."""
    from scipy.sparse import csr_matrix

    # Series are the columns of one table only if they have its index.
    index = next((row_labels(column) for column in (sites, clients, distances) if row_labels(column)), None)
    clients = by_element(clients, index, "clients")
    distances = by_element(distances, index, "distances")
    demand = by_element(demand, index, "demand")
    (rows, site_labels), (columns, client_labels) = _numbered(sites, "site"), _numbered(clients, "client")
    values, weights = vector(distances, "distances"), None if demand is None else vector(demand, "demand")
    if len({len(rows), len(columns), len(values), len(values if weights is None else weights)}) > 1:
        raise ValueError("the sites, clients, distances and demands must be equally long")

    def refuse(faulty: Any, why: str) -> None:
        for row in faulty[:1]:
            pair = f"{str(site_labels[rows[row]])[:40]!r} and {str(client_labels[columns[row]])[:40]!r}"
            raise ValueError(f"row {row}, of {pair}, {why}")

    refuse(
        np.flatnonzero(~(np.isfinite(values) & (values >= 0))),
        "has a distance that is negative or not finite",
    )
    order = np.lexsort((columns, rows))
    refuse(
        np.sort(order[1:][(np.diff(rows[order]) == 0) & (np.diff(columns[order]) == 0)]),
        "lists that pair again",
    )
    demands = None if weights is None else weights[np.unique(columns, return_index=True)[1]]
    if weights is not None and demands is not None:
        refuse(np.flatnonzero(~np.isfinite(weights)), "has a demand that is not finite")
        refuse(np.flatnonzero(weights != demands[columns]), "gives the client another demand than before")
    starts = np.searchsorted(rows[order], np.arange(len(site_labels) + 1))
    matrix = csr_matrix((values[order], columns[order], starts), shape=(len(site_labels), len(client_labels)))
    return matrix, site_labels, client_labels, demands
