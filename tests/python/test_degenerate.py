"""Concave problems with many constraints and few curves, which are nearly degenerate linear programs.

Each optimum is confirmed by a tangent plane of our own, whose highest point HiGHS finds.
"""

import drsub
import numpy as np
import pytest
import scipy.sparse as sp
from scipy.optimize import LinearConstraint, milp


def scattered(rng, rows, columns, draw):
    """Two entries in each row."""
    places = np.repeat(np.arange(rows), 2), rng.integers(columns, size=2 * rows)
    return sp.csr_array((draw(size=2 * rows), places), shape=(rows, columns))


def saturating(rng, n):
    X = scattered(rng, n, n // rng.choice([1, 4, 40]), rng.lognormal)
    own = drsub.Response(X, curve="tanh", width=4)
    return own, lambda x: (np.tanh(X.T @ x / 4).sum(), X @ np.cosh(X.T @ x / 4) ** -2 / 4)


def determinant(rng, n):
    rows = rng.normal(size=(n, 6))

    def formula(x):
        information = np.eye(6) + rows.T @ (x[:, None] * rows)
        return np.linalg.slogdet(information)[1], (rows * np.linalg.solve(information, rows.T).T).sum(axis=1)

    return drsub.LogDet(rows), formula


@pytest.mark.parametrize("model", [saturating, determinant])
def test_the_gap_closes(model):
    for seed in range(60):
        rng = np.random.default_rng(seed)
        n = int(rng.choice([160, 600]))
        objective, formula = model(rng, n)
        A = scattered(rng, n, n // rng.choice([2, 3, 10]), rng.normal if seed % 3 else rng.uniform).T
        upper = A @ (rng.random(n) * rng.choice([0.02, 0.3]))
        is_equation = rng.random(len(upper)) < rng.choice([0, 0.3, 1])
        rows = LinearConstraint(A, np.where(is_equation, upper, -np.inf), upper)

        found = drsub.maximize(objective, constraints=rows)
        x = found.to_dense()
        value, slopes = formula(x)
        assert found.notes == () and found.value == pytest.approx(value, rel=1e-9), seed
        assert -milp(-slopes, constraints=rows, bounds=(0, 1)).fun - slopes @ x <= 1e-3 * value, seed
