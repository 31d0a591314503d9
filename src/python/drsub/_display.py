"""A solution for people: as text, or as a notebook's table. Also the progress bar."""

import math
import sys
from collections.abc import Mapping, Sequence
from html import escape
from typing import Any

import numpy as np

from ._arrays import Floats

_MOST_SHOWN = 12
_BAR_WIDTH = 30
# A marginal return below this share of the largest is what the solver's tolerance leaves of 0.
_LEAST_SLOPE = 1e-5


def _percent(share: float) -> str:
    """Rounded down, since it is a promise. Near 100% it has more digits."""
    unit = 10 if share < 0.999 else 10_000
    return f"{math.floor(100 * unit * (share + 1e-10)) / unit:g}%"


def _printable(label: Any) -> str:
    return "".join(letter if letter.isprintable() else repr(letter)[1:-1] for letter in str(label)[:60])


def _meaning_of_bound(solution: Mapping[str, Any]) -> str:
    value, bound = solution["value"], solution["upper_bound"]
    if solution.get("efficiency") is not None:
        return f"the D-efficiency is at least {_percent(solution['efficiency'])}"
    if value > 0:
        return f"this is at least {_percent(value / bound)} of the optimum"
    return f"the optimum is at most {bound - value:.4g} higher"


def to_four_digits(slopes: Floats) -> Floats:
    """A solver settles a slope to about half the digits of the value."""
    least = _LEAST_SLOPE * np.abs(slopes).max(initial=0)
    return np.array([float(f"{slope:.4g}") if abs(slope) >= least else 0.0 for slope in slopes[:_MOST_SHOWN]])


def binding(
    total: float | None, groups: Floats, rows: Floats, is_support_fixed: bool, keywords: Mapping[str, Any]
) -> list[str]:
    """A line for each limit that binds, from the multipliers as the native module orders them."""
    group_names = keywords.get("group_names", range(len(groups)))
    row_names = keywords.get("constraint_names")
    found = [("the total", total)] if total else []
    found += [(f"the group {group_names[at]}", groups[at]) for at in np.flatnonzero(groups)[:_MOST_SHOWN]]
    for at in np.flatnonzero(rows)[:_MOST_SHOWN]:
        found.append((f"the constraint in {row_names[at] if row_names else f'row {at}'}", rows[at]))
    lines = [
        f"{name}: one more unit {'is worth' if worth > 0 else 'would cost'} {abs(worth):.4g}"
        for name, worth in found
    ]
    if more := bool(total) + np.count_nonzero(groups) + np.count_nonzero(rows) - len(lines):
        lines.append(f"and {more} more, which multipliers lists")
    if lines and is_support_fixed:
        lines.append("this holds only while the same elements are chosen")
    return lines


def _spending(spent: float, bound: float) -> str:
    if bound >= spent:
        return f"{spent:.7g}, which is the least that reaches the target"
    return f"{spent:.7g}, and no less than {bound:.7g} can reach the target"


def facts(solution: Mapping[str, Any]) -> list[tuple[str, str]]:
    bound, ratio = solution["upper_bound"], solution["guarantee"]
    lines = [("value", f"{solution['value']:.7g}")]
    if solution.get("spent") is not None:
        lines.append(("spent", _spending(solution["spent"], solution["spent_bound"])))
    elif ratio == 1:
        lines.append(("guarantee", "optimal"))
    elif bound is not None:
        lines.append(("upper bound", f"{bound:.7g}, so {_meaning_of_bound(solution)}"))
    elif ratio is None:
        lines.append(("guarantee", f"none: {solution['guarantee_note']}"))
    if ratio not in (None, 1) and solution.get("efficiency") is None:
        lines.append(
            ("guarantee", f"ratio {min(math.floor(1000 * ratio + 1e-7), 999) / 1000} to the optimum")
        )
    lines += [("" if at else "binding", line) for at, line in enumerate(solution.get("_binding", ()))]
    if solution.get("calls"):
        lines.append(("calls", str(solution["calls"])))
    if solution["status"] != "complete":
        lines.append(("status", solution["status"]))
    return lines + [("note", note) for note in solution.get("notes", ())]


def cells(
    labels: Sequence[Any], columns: Mapping[str, Any], heading: str = "id", most: int = _MOST_SHOWN
) -> list[list[str]]:
    rows = [
        [_printable(label), *(f"{column[at]:.6g}" for column in columns.values())]
        for at, label in enumerate(labels[:most])
    ]
    more = [[f"and {len(labels) - most} more"]] if len(labels) > most else []
    return [[heading, *columns], *rows, *more]


def text(lines: list[tuple[str, str]], table: list[list[str]]) -> str:
    widths = [max(len(row[at]) for row in table if len(row) > 1) for at in range(len(table[0]))]
    rows = ["  ".join(map(str.ljust, row, widths)).rstrip() for row in table]
    return "\n".join([*rows, "", *(f"{name:<13}{fact}" for name, fact in lines)])


def html(lines: list[tuple[str, str]], table: list[list[str]]) -> str:
    def row(tag: str, entries: list[str]) -> str:
        return "<tr>" + "".join(f"<{tag}>{escape(entry)}</{tag}>" for entry in entries) + "</tr>"

    summary = "<br>".join(f"<b>{name}</b> {escape(fact)}" for name, fact in lines)
    body = row("th", table[0]) + "".join(row("td", entries) for entries in table[1:])
    # The classes keep MathJax from reading a label with dollar signs as a formula.
    return f'<div class="tex2jax_ignore mathjax_ignore"><p>{summary}</p><table>{body}</table></div>'


def bar(share: float, value: float) -> None:
    """Redraws one line on standard error."""
    filled, best = "#" * int(_BAR_WIDTH * share), f"value {value:.7g}" if math.isfinite(value) else ""
    print(
        f"\r[{filled:<{_BAR_WIDTH}}] {share:4.0%}  {best:<20}",
        end="\n" if share == 1 else "",
        file=sys.stderr,
        flush=True,
    )
