"""What a run returns."""

from dataclasses import dataclass

from ._arrays import Floats, Indices


@dataclass(frozen=True, eq=False, kw_only=True)
class Solution:
    """A point, its value, and what is proven about it."""

    indices: Indices
    """The ids of the non-zero coordinates, ascending."""
    x: Floats
    """`x[i]` is the coordinate of `indices[i]`."""
    value: float
    """The objective at the point, recomputed from it."""
    guarantee: float | None
    """The proven ratio to the optimum; in expectation, where the solver is random."""
    guarantee_note: str | None
    """Why there is no guarantee."""
    upper_bound: float | None
    """A proven upper bound on the optimum: if asked for, and always for a concave objective without k."""
    elements_seen: int
    """How many elements were read."""
    elements_stored: int
    """The most elements that were held at once."""
    oracle_calls: int
    """How many gains were evaluated or bounded. For a stream this depends on the batch sizes."""
    status: str
    """One of "complete", "interrupted", "time-limit" and "search-limit"."""
    notes: tuple[str, ...] = ()
    """What may surprise the caller, such as a budget that the default box leaves unspent."""
    efficiency: float | None = None
    """For a `Design` with d columns: its D-efficiency against the bound, exp((value − upper_bound)/d)."""
