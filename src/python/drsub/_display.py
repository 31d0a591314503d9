"""A solution for people: as text, or as a notebook's table. Also the progress bar."""

import math
import sys
from collections.abc import Mapping, Sequence
from html import escape
from typing import Any

_MOST_SHOWN = 12
_BAR_WIDTH = 30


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


def facts(solution: Mapping[str, Any]) -> list[tuple[str, str]]:
    bound, ratio = solution["upper_bound"], solution["guarantee"]
    lines = [("value", f"{solution['value']:.7g}")]
    if ratio == 1:
        lines.append(("guarantee", "optimal"))
    elif bound is not None:
        lines.append(("upper bound", f"{bound:.7g}, so {_meaning_of_bound(solution)}"))
    elif ratio is None:
        lines.append(("guarantee", f"none: {solution['guarantee_note']}"))
    if ratio not in (None, 1) and solution.get("efficiency") is None:
        lines.append(
            ("guarantee", f"ratio {min(math.floor(1000 * ratio + 1e-7), 999) / 1000} to the optimum")
        )
    if solution.get("calls"):
        lines.append(("calls", str(solution["calls"])))
    if solution["status"] != "complete":
        lines.append(("status", solution["status"]))
    return lines + [("note", note) for note in solution.get("notes", ())]


def cells(labels: Sequence[Any], columns: Mapping[str, Any]) -> list[list[str]]:
    rows = [
        [_printable(label), *(f"{column[at]:.6g}" for column in columns.values())]
        for at, label in enumerate(labels[:_MOST_SHOWN])
    ]
    more = [[f"and {len(labels) - _MOST_SHOWN} more"]] if len(labels) > _MOST_SHOWN else []
    return [["id", *columns], *rows, *more]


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
