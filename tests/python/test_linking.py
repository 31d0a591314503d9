"""C, C++ and Fortran against the installed library, and one problem in every language.

DRSUB_PREFIX names the folder that src/capi/install.sh has filled, and DRSUB_BUILD the one in which
cargo has left the command and the examples.
"""

import json
import os
import shutil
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


@pytest.fixture(scope="module")
def examples(tmp_path_factory):
    """The folder in which CMake has built them, against a copy of the library that has been moved."""
    folder = tmp_path_factory.mktemp("cmake")
    moved = shutil.copytree(os.environ["DRSUB_PREFIX"], folder / "moved prefix")
    assert os.environ["DRSUB_PREFIX"] not in (moved / "lib/cmake/drsub/drsub-config.cmake").read_text()
    languages = {"C": ".c", "CXX": ".cpp", "Fortran": ".f90"}
    flags = [f"-DCMAKE_{name}_FLAGS={' '.join(COMPILERS[suffix][1:])}" for name, suffix in languages.items()]
    configure = ["cmake", "-S", PROJECT / "examples/linking", "-B", folder, f"-DCMAKE_PREFIX_PATH={moved}"]
    subprocess.run([*configure, *flags], check=True)
    subprocess.run(["cmake", "--build", folder, "--parallel", "2"], check=True)
    return folder


def build(run, source):
    source = PROJECT / source
    module = (
        run("pkg-config", "--variable=fortran_source", "drsub").split() if source.suffix == ".f90" else []
    )
    flags = run("pkg-config", "--cflags", "--libs", "--static", "drsub")
    run(*COMPILERS[source.suffix], *module, source, *flags.split(), "-o", "program")
    return "./program"


def parse(text, first_index=0):
    pairs = [line.split() for line in text.splitlines()]
    return [(name if name == "value" else int(name) - first_index, float(number)) for name, number in pairs]


def test_every_language_finds_the_same_solution(run, examples, tmp_path):
    built = Path(os.environ["DRSUB_BUILD"])
    expected = parse(run(built / "examples" / "design"))
    assert len(expected) == 9 and any(0 < x < 1 for _, x in expected)

    assert parse(run(examples / "design_static")) == 2 * expected
    assert parse(run(*VALGRIND, examples / "design_c")) == 2 * expected
    assert parse(run(examples / "design_cpp")) == expected
    assert parse(run(examples / "design_fortran"), first_index=1) == expected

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


def test_two_mpi_ranks_share_the_calls_and_find_the_same(examples):
    def on(ranks):
        command = ["mpiexec", "-n", str(ranks), examples / "ranks"]
        printed = subprocess.run(command, check=True, text=True, stdout=subprocess.PIPE, timeout=120).stdout
        return {name: float(number) for name, number in map(str.split, printed.splitlines())}

    alone, shared = on(1), on(2)
    assert (alone["value"], alone["calls"]) == (shared["value"], shared["calls"])
    assert alone["on_the_root"] == alone["calls"] and shared["on_the_root"] < 0.7 * shared["calls"]

    places = np.arange(12)
    spread = np.where(places[:, None] < places, 0.7, 0.4) ** abs(places[:, None] - places)
    optimum = drsub.maximize(drsub.Response(spread, curve="exponential"), total=3).value
    assert shared["value"] == pytest.approx(optimum, rel=1e-4)


def test_the_c_interface_under_valgrind(run):
    assert run(*VALGRIND, build(run, "tests/linking/interface.c")) == "passed\n"


def test_the_fortran_module(run):
    assert run(build(run, "tests/linking/interface.f90")) == "passed\n"
