"""The thesis's inequalities, and the properties that guarantees rest on, checked numerically."""

import json
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from numpy.typing import ArrayLike

from . import _native
from ._arrays import count, plain
from ._objective import Objective, native
from ._options import keywords_of


@dataclass(frozen=True, kw_only=True)
class Witness:
    """A case, and the two sides of left ≥ right in it."""

    instance: str
    """What `verify` takes as `replay`."""
    description: str
    left: float
    right: float


@dataclass(frozen=True, kw_only=True)
class Finding:
    """One claim after `verify`."""

    id: str
    statement: str
    status: str
    """One of "holds", "refuted" and "untested"."""
    expected: str
    cases: int
    """How many cases met the premise."""
    split_cases: int
    """In how many of them the sieve kept part of the optimum and rejected part."""
    min_slack: float | None
    witness: Witness | None
    """The case with the least slack."""


def verify(
    objective: Objective | None = None,
    *,
    claims: Iterable[str] = (),
    trials: int | None = None,
    search: int | None = None,
    seed: int | None = None,
    replay: str | None = None,
) -> list[Finding]:
    """Tries the thesis's claims, or those named, on small random cases.

    The cases are built-in functions, or up to 8 elements of `objective` at a time. There are `trials`
    of them (1000), and each claim's tightest is perturbed `search` times (100).
    """
    names = [claims] if isinstance(claims, str) else list(claims)
    options = plain({"claims": names, "trials": trials, "search": search, "seed": seed, "replay": replay})
    findings = json.loads(_native.verify(None if objective is None else native(objective), options))
    return [
        Finding(**{**found, "witness": found["witness"] and Witness(**found["witness"])})
        for found in findings
    ]


@dataclass(frozen=True, kw_only=True)
class Violation:
    """Points and values that contradict a property."""

    points: list[dict[int, float]]
    """One for non-negativity; a and a + δ·1ₑ for monotonicity; for diminishing returns those, then
    b ≥ a and b + δ·1ₑ; three on a line for concavity and the gradient."""
    values: list[float]
    excess: float


@dataclass(frozen=True, kw_only=True)
class Property:
    """The search for violations of one property."""

    trials: int
    exhaustive: bool
    """Whether finding no violation proves that there is none."""
    witness: Violation | None


@dataclass(frozen=True, kw_only=True)
class Check:
    """What `check` has found."""

    diminishing_returns: Property | None
    """None for a set function."""
    submodular: Property
    non_negative: Property
    monotone: Property
    passed: bool
    """Whether what the guarantees assume, and what the objective declares, has stood."""
    abilities: Property | None = None
    """The bounds that the objective supplies of itself are true; None if it has none."""
    concave: Property | None = None
    """F at a midpoint is at least the mean at the ends; None unless it is declared concave."""
    gradient: Property | None = None
    """The gradient agrees with differences; None if there is none."""
    calls: int = 0
    """At how many points your own function was evaluated."""


def _property(found: dict[str, Any]) -> Property:
    witness = found["witness"]
    violation = witness and Violation(**{**witness, "points": [dict(point) for point in witness["points"]]})
    return Property(**{**found, "witness": violation})


def check(
    objective: Objective,
    *,
    trials: int = 2000,
    seed: int = 0,
    lower: ArrayLike | None = None,
    upper: ArrayLike | None = None,
    max_calls: int | None = None,
) -> Check:
    """Looks for violations of all that a guarantee or a bound rests on.

    Those are diminishing returns, non-negativity, monotonicity and concavity as declared, and any gradient.
    It searches the box from `lower` to `upper`, by default [0, 1]. Give it the box of the run. It allows
    for declared noise. It takes some 30,000 calls of your own function, unless `max_calls` allows fewer.
    """
    seed = count(seed, "seed")
    options = keywords_of(
        objective, None, {"seed": seed, "lower": lower, "upper": upper, "max_calls": max_calls}
    )
    found = json.loads(_native.check(native(objective), count(trials, "trials"), options))
    parts: dict[str, Any] = {
        name: _property(part) if isinstance(part, dict) else part for name, part in found.items()
    }
    return Check(**parts)
