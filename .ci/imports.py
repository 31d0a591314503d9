#!/usr/bin/env python3
"""Checks that the crate's imports run down its layers, and that no files import each other in a circle.

A file may use the folder that it belongs to: a `mod.rs` and the files below it are one unit, split by job.
"""

import re
import sys
from collections.abc import Iterator
from graphlib import CycleError, TopologicalSorter
from pathlib import Path

Module = tuple[str, ...]

SOURCE = Path(__file__).resolve().parents[1] / "src"
LAYERS = [
    "error fault rounding",
    "runtime simd",
    "vector data linalg",
    "solution",
    "objective",
    "line_search multilinear guarantee",
    "feasible",
    "problem",
    "solvers/greedy solvers/continuous",
    "bounds",
    "solvers",
    "methods",
    "offline",
    "model",
    "stream",
    "driver generate",
    "verify",
    "catalog io",
    "cli capi python",
    "lib bin",
]


def paths(text: str, prefix: Module = ()) -> Iterator[Module]:
    """The paths in a `use` tree such as a::{b, c::{d, e}}."""
    depth, start = 0, 0
    for at, character in enumerate(text + ","):
        depth += (character == "{") - (character == "}")
        if character == "," and depth == 0:
            head, brace, rest = text[start:at].strip().partition("{")
            path = (*prefix, *re.findall(r"\w+", head.split(" as ")[0]))
            yield from paths(rest[:-1], path) if brace else [path] if head else []
            start = at + 1


def imports(sources: dict[Module, str]) -> dict[Module, set[Module]]:
    """For each module, those that define what it names."""

    def absolute(module: Module, path: Module) -> Module:
        module = () if path[0] == "crate" else module
        for part in path:
            module = (
                module[:-1] if part == "super" else module if part in ("crate", "self") else (*module, part)
            )
        return module

    def home(path: Module) -> Module:
        module = next(path[:end] for end in range(len(path), -1, -1) if path[:end] in sources)
        for exported in re.findall(r"^pub\S* use ([^;]*);", sources[module], re.M):
            for found in paths(exported):
                if path[len(module) :][:1] == found[-1:] and absolute(module, found) != path:
                    return home(absolute(module, found))
        return module

    def named(text: str) -> Iterator[Module]:
        for tree in re.findall(r"^(?:pub\S* )?use ([^;]*);", text, re.M):
            yield from paths(tree)
        inline = re.sub(r"^(?:pub\S* )?use [^;]*;", "", text, flags=re.M)
        yield from (
            tuple(path.split("::")) for path in re.findall(r"(?<!\(in )\b(?:crate|super)(?:::\w+)+", inline)
        )

    graph = {
        module: {home(absolute(module, path)) for path in named(text)} for module, text in sources.items()
    }
    return {
        module: {other for other in used if other != module[: len(other)]} for module, used in graph.items()
    }


def height(module: Module) -> int:
    """The number of a module's layer. A layer that names a part of a folder outranks the folder's."""
    heights = {tuple(name.split("/")): at for at, names in enumerate(LAYERS) for name in names.split()}
    return heights.get(module[:2], heights[module[:1]])


def problems(sources: dict[Module, str]) -> Iterator[str]:
    graph = imports(sources)
    for module, used in graph.items():
        for above in (other for other in used if module and height(other) > height(module)):
            yield f"{'/'.join(module)} imports from {'/'.join(above)}, which is above it"
    try:
        TopologicalSorter(graph).prepare()
    except CycleError as error:
        yield "a circle of imports: " + " <- ".join("/".join(module) for module in error.args[1])


def main() -> int:
    sources: dict[Module, str] = {}
    for file in sorted(SOURCE.rglob("*.rs")):
        parts = file.relative_to(SOURCE).with_suffix("").parts
        if parts[-1] != "tests":
            sources[parts[:-1] if parts[-1] in ("mod", "lib") else parts] = re.sub(
                r"//.*", "", file.read_text()
            )
    found = list(problems(sources))
    print("\n".join(found) or f"The imports of {len(sources)} files run downward, in no circle.")
    return 1 if found else 0


if __name__ == "__main__":
    sys.exit(main())
