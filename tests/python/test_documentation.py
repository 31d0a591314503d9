"""Runs the Python and shell snippets of the README, the docs and the docstrings.

Rust's run as doctests, and the `console` ones, which build the project, in .ci/run and .ci/package.
"""

import doctest
import os
import re
import subprocess
from pathlib import Path

import drsub
import pytest

PROJECT = Path(__file__).parents[2]
PAGES = [PROJECT / "README.md", *sorted((PROJECT / "docs").glob("*.md"))]


def snippets(language):
    found = [
        (page, "".join(re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.M | re.S)))
        for page in PAGES
    ]
    return [pytest.param(code, id=page.name) for page, code in found if code]


@pytest.mark.parametrize("code", snippets("python"))
def test_python_snippets_run(code, capsys):
    exec(code, {})
    assert capsys.readouterr().out


@pytest.mark.skipif("DRSUB_PREFIX" not in os.environ, reason="needs the command and the installed C library")
@pytest.mark.parametrize("code", snippets("sh"))
def test_shell_snippets_run(code, tmp_path):
    (tmp_path / "examples").symlink_to(PROJECT / "examples")
    libraries = Path(os.environ["DRSUB_PREFIX"]) / "lib"
    paths = {
        "PATH": f"{os.environ['DRSUB_BUILD']}:{os.environ['PATH']}",
        "PKG_CONFIG_PATH": libraries / "pkgconfig",
        "LD_LIBRARY_PATH": libraries,
    }
    done = subprocess.run(
        ["bash", "-eo", "pipefail", "-c", code.replace(" && ", "\n")],
        cwd=tmp_path,
        env=paths,
        capture_output=True,
    )
    assert done.returncode == 0 and done.stdout, done.stderr.decode()


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\(([^)#:]+)#?([^)]*)\)", page.read_text()):
        headings = re.findall(r"^#+ (.*)", (page.parent / target).read_text(), re.M)
        assert not anchor or anchor in [heading.lower().replace(" ", "-") for heading in headings]


def test_the_packages_example_runs():
    assert doctest.testmod(drsub) == (0, 2)
