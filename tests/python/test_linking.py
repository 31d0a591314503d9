"""C, C++ and Fortran against the installed library, and one problem in every language.

DRSUB_PREFIX names the folder that src/capi/install.sh has filled, and DRSUB_BUILD the one in which
cargo has left the command and the examples.
"""

import json
import os
import subprocess
from pathlib import Path

import drsub
import numpy as np
import pytest

PROJECT = Path(__file__).parents[2]
COMPILERS = {
    ".c": ["cc", "-std=c11", "-Wall", "-Wextra", "-Wpedantic", "-Werror"],
    ".cpp": ["c++", "-std=c++17", "-Wall", "-Wextra", "-Werror"],
    ".f90": ["gfortran", "-std=f2018", "-Wall", "-Werror", "-fcheck=all"],
}
# The threads of a pool may still be ending when the program does.
VALGRIND = [
    "valgrind",
    "-q",
    "--error-exitcode=9",
    "--leak-check=full",
    "--show-leak-kinds=definite",
    "--errors-for-leak-kinds=definite",
]

pytestmark = pytest.mark.skipif("DRSUB_PREFIX" not in os.environ, reason="needs the installed C library")


@pytest.fixture
def run(tmp_path):
    libraries = Path(os.environ["DRSUB_PREFIX"]) / "lib"
    environment = {**os.environ, "PKG_CONFIG_PATH": libraries / "pkgconfig", "LD_LIBRARY_PATH": libraries}

    def run(*command):
        return subprocess.run(
            command, cwd=tmp_path, env=environment, check=True, text=True, stdout=subprocess.PIPE
        ).stdout

    return run


def build(run, source, static=False):
    source = PROJECT / source
    module = (
        run("pkg-config", "--variable=fortran_source", "drsub").split() if source.suffix == ".f90" else []
    )
    flags = run("pkg-config", "--cflags", "--libs", "--static", "drsub").replace(
        "-ldrsub", "-l:libdrsub.a" if static else "-ldrsub"
    )
    run(*COMPILERS[source.suffix], *module, source, *flags.split(), "-o", "program")
    return "./program"


def parse(text, first_index=0):
    pairs = [line.split() for line in text.splitlines()]
    return [(name if name == "value" else int(name) - first_index, float(number)) for name, number in pairs]


def test_every_language_finds_the_same_solution(run, tmp_path):
    built = Path(os.environ["DRSUB_BUILD"])
    expected = parse(run(built / "examples" / "design"))
    assert len(expected) == 9 and any(0 < x < 1 for _, x in expected)

    assert parse(run(build(run, "examples/linking/design.c", static=True))) == 2 * expected
    assert parse(run(*VALGRIND, build(run, "examples/linking/design.c"))) == 2 * expected
    assert parse(run(build(run, "examples/linking/design.cpp"))) == expected
    assert parse(run(build(run, "examples/linking/design.f90")), first_index=1) == expected

    row, column = np.ogrid[:3000, :5]
    data = ((row * row * (column + 3) + row * column * column) % 4001 - 2000) / 1024
    found = drsub.maximize(drsub.LogDet(data, cost=1.5), k=8, seed=7)
    assert [*zip(found.indices, found.x, strict=True), ("value", found.value)] == expected

    np.savetxt(tmp_path / "data.csv", data, delimiter=",")
    found = json.loads(
        run(built / "drsub", "maximize", "log-det", "data.csv", "-k8", "--cost=1.5", "--seed=7", "--json")
    )
    assert [
        *((int(entry["id"]), entry["x"]) for entry in found["solution"]),
        ("value", found["value"]),
    ] == expected


def test_the_c_interface_under_valgrind(run):
    assert run(*VALGRIND, build(run, "tests/linking/interface.c")) == "passed\n"


def test_the_fortran_module(run):
    assert run(build(run, "tests/linking/interface.f90")) == "passed\n"
