#!/usr/bin/env python3
"""Compares the public surface with surface.txt.

It reads what .ci/run has built: rustdoc's pages, the command, and the installed Python package.
`--update` records additions. It refuses to change or drop a line, since each is a promise.
"""

import html
import inspect
import json
import re
import subprocess
import sys
from collections.abc import Iterator
from itertools import takewhile
from pathlib import Path
from typing import Any

import drsub

PROJECT = Path(__file__).resolve().parents[1]
SNAPSHOT = PROJECT / ".ci" / "surface.txt"
RELEASE = "4ca440d"
# The shape of private fields is no promise.
PRIVATE_FIELDS = "(/* private fields */);"


def plain(markup: str) -> str:
    text = html.unescape(re.sub(r"<summary.*?</summary>|<[^>]*>", "", markup, flags=re.S))
    return re.sub(r",? ?\)", ")", " ".join(text.split())).replace("( ", "(")


def rust() -> Iterator[str]:
    pages = PROJECT / "target" / "doc" / "drsub"
    for link in re.findall(r'<li><a href="([^"#]+\.html)"', (pages / "all.html").read_text()):
        path = re.sub(r"\w+\.(\w+)\.html", r"\1", link).replace("/", "::")
        own, *_ = re.split(r'id="(?:synthetic-implementations|implementors)"', (pages / link).read_text())
        inherent, _, traits = own.partition('id="trait-implementations"')
        declaration = plain(re.findall(r'<pre class="rust item-decl">(.*?)</pre>', own, re.S)[0])
        declaration = declaration.replace(PRIVATE_FIELDS, " { }")
        head, _, body = (
            declaration.partition(" { ") if "fn " not in declaration[:8] else (declaration, "", "")
        )
        members = re.findall(
            r'<h[34] class="code-header">(.*?)</h[34]>|class="structfield[^>]*>.*?<code>(.*?)</code>',
            inherent,
            re.S,
        )
        required = re.findall(r'id="tymethod\.(\w+)"', inherent)
        implemented = re.findall(r'<h3 class="code-header">(.*?)</h3>', traits, re.S)
        lines = [
            head,
            *(plain(a or b) for a, b in members),
            *(f"requires {name}" for name in required),
            *map(plain, implemented),
        ]
        yield from (f"rust {path}: {line}" for line in lines if body or line)


def c_and_fortran() -> Iterator[str]:
    header = re.sub(r"//.*", "", (PROJECT / "src/capi/drsub.h").read_text())
    yield from (f"c {line}" for line in re.findall(r"^#define DRSUB_\w+ .*", header, re.M))
    yield from (f"c {plain(item)}" for item in re.findall(r"^(?:int|void|const|typedef) [^;]*", header, re.M))
    sources = (PROJECT / "src/capi" / name for name in ["drsub.f90", "drsub_by_name.inc"])
    module = re.sub(r"&\n", "", "".join(source.read_text() for source in sources))
    yield from (f"fortran {name}" for name in re.findall(r"^ *generic :: (\w+)", module, re.M))
    for names in re.findall(r"^ *(?:public|procedure|integer, parameter, public) :: (.*)", module, re.M):
        for name in map(str.strip, names.split(",")):
            arguments = re.search(rf"^  subroutine {name.split()[-1]}(\(.*\))", module, re.M)
            yield f"fortran {name.split(' =>')[0]}{plain(arguments[1]) if arguments else ''}"


def python() -> Iterator[str]:
    def signature(function: Any) -> str:
        parameters = inspect.signature(function).parameters.values()
        return str(inspect.Signature([one.replace(annotation=one.empty) for one in parameters]))

    for module in (drsub, drsub.dask):
        for name in module.__all__:
            item, path = getattr(module, name), f"python {module.__name__}.{name}"
            fields = getattr(item, "__annotations__", {}) if inspect.isclass(item) else {}
            is_record = any(not field.startswith("_") for field in fields)
            yield path + (signature(item) if callable(item) and not is_record else "")
            members = {**fields, **vars(item)} if inspect.isclass(item) else {}
            for member, value in members.items():
                if not member.startswith("_"):
                    yield f"{path}.{member}{signature(value) if inspect.isfunction(value) else ''}"


def command_line() -> Iterator[str]:
    def run(*arguments: str) -> str:
        return subprocess.run(
            [PROJECT / "target/debug/drsub", *arguments], cwd=PROJECT, capture_output=True, text=True
        ).stdout

    def keys(value: Any, path: str) -> Iterator[str]:
        for key, inner in value.items() if isinstance(value, dict) else []:
            yield f"{path}.{key}"
            yield from keys(inner[0] if isinstance(inner, list) and inner else inner, f"{path}.{key}")

    for command in ["maximize", "evaluate", "check", "verify", "completions"]:
        options = run(command, "-h").split("Examples:")[0]
        for entry in re.split(r"\n(?= {2,6}[-<])", options)[1:]:
            name = re.split(r"\s{2,}", entry.strip())[0]
            values = re.search(r"\[possible values: (.*?)\]", " ".join(entry.split()))
            yield from (
                f"flag {command} {name} {value}".strip()
                for value in ["", *(values[1].split(", ") if values else [])]
            )
    graph = ["cut", "examples/data/network.txt", "--json"]
    claims = json.loads(run("verify", "--trials=9", "--search=0", "--json"))
    yield from keys(json.loads(run("maximize", *graph, "-k2")), "json maximize")
    for objective in ["design", "facility-location"]:
        found = run("maximize", objective, "examples/data/sensors.csv", "-k20", "--json")
        yield from keys(json.loads(found), "json maximize")
    yield from keys(json.loads(run("check", *graph, "--cost=3")), "json check")
    yield from keys(claims, "json verify")
    yield from (f"claim {claim['id']}" for claim in claims["claims"])


def extends(now: str, promised: str) -> bool:
    """Whether a Python or Fortran signature has only gained arguments that a call may leave out."""
    (name, _, new), (old_name, _, old) = now.partition("("), promised.partition("(")
    if name != old_name or not name.startswith(("python", "fortran")):
        return False
    new_arguments, old_arguments = (re.split(r", (?![^(\[]*[)\]])", text[:-1]) for text in (new, old))
    if name.startswith("fortran"):
        return new_arguments[: len(old_arguments)] == old_arguments
    positional = list(takewhile(lambda argument: not argument.startswith("*"), old_arguments))
    # A required argument may gain a default.
    bare = {argument: argument.partition("=")[0] for argument in new_arguments}
    new_arguments = [word if word in old_arguments else argument for argument, word in bare.items()]
    added = [argument for argument in new_arguments if argument not in old_arguments]
    return (
        new_arguments[: len(positional)] == positional
        and set(old_arguments) <= set(new_arguments)
        and all("=" in argument or argument.startswith("*") for argument in added)
    )


def broken_promises(promised: list[str], surface: list[str]) -> list[str]:
    return [
        line for line in promised if line not in surface and not any(extends(now, line) for now in surface)
    ]


def released() -> list[str]:
    """The snapshot as it was released, where the history is at hand, so that an edit cannot hide a break."""
    shown = subprocess.run(
        ["git", "show", f"{RELEASE}:.ci/surface.txt"], cwd=PROJECT, capture_output=True, text=True
    )
    return shown.stdout.splitlines()


def main() -> int:
    surface = sorted({*rust(), *c_and_fortran(), *python(), *command_line()})
    recorded = SNAPSHOT.read_text().splitlines()
    promised = sorted({line.removesuffix(PRIVATE_FIELDS) for line in [*recorded, *released()]})
    problems = [f"changed or dropped: {line}" for line in broken_promises(promised, surface)]
    if "--update" in sys.argv and not problems:
        SNAPSHOT.write_text("\n".join(sorted({*recorded, *surface})) + "\n")
    else:
        problems += [f"new, and not recorded by --update: {line}" for line in surface if line not in recorded]
    print("\n".join(problems) or f"{len(surface)} lines of surface are as promised.")
    return 1 if problems else 0


if __name__ == "__main__":
    sys.exit(main())
