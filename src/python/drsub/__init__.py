"""Maximizes functions with diminishing returns under budgets and constraints, with proven bounds.

>>> import drsub
>>> drsub.maximize(drsub.Features([[4, 0], [1, 0], [0, 9]]), k=2).indices
array([0, 2])
"""

from . import dask
from ._built_in import (
    Budget,
    Coverage,
    Cut,
    Design,
    Entropy,
    FacilityLocation,
    Features,
    LogDet,
    Quadratic,
    Response,
    Revenue,
)
from ._frontier import Frontier
from ._function import Function, SetFunction
from ._native import VERSION
from ._objective import Lifted, MeanField, Multilinear, Objective, WeightedSum
from ._options import Options
from ._run import Stream
from ._selector import Selector
from ._solution import Solution
from ._solve import cheapest, frontier, maximize
from ._tools import (
    Maximum,
    certified_search,
    compose,
    evaluate,
    gradient,
    grid_search,
    lovasz,
    pipage,
    pipage_deterministic,
    swap,
)
from ._verify import Check, Finding, Property, Violation, Witness, check, verify

__version__ = VERSION

__all__ = [
    "Budget",
    "Check",
    "Coverage",
    "Cut",
    "Design",
    "Entropy",
    "FacilityLocation",
    "Features",
    "Finding",
    "Frontier",
    "Function",
    "Lifted",
    "LogDet",
    "Maximum",
    "MeanField",
    "Multilinear",
    "Objective",
    "Options",
    "Property",
    "Quadratic",
    "Response",
    "Revenue",
    "Selector",
    "SetFunction",
    "Solution",
    "Stream",
    "Violation",
    "WeightedSum",
    "Witness",
    "certified_search",
    "cheapest",
    "check",
    "compose",
    "dask",
    "evaluate",
    "frontier",
    "gradient",
    "grid_search",
    "lovasz",
    "maximize",
    "pipage",
    "pipage_deterministic",
    "swap",
    "verify",
]
