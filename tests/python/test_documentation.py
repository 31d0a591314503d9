"""Runs the Python and shell snippets of the README, the docs and the docstrings.

A `text` block right after a snippet is what that must print; DRSUB_UPDATE=1 rewrites those blocks. Rust's
snippets run as doctests, and the `console` ones, which build the project, in .ci/run and .ci/package.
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
NUMBER = r"(-?\d+\.\d+(?:e-?\d+)?)"


def snippets(language):
    """For each page, its (code, output or None)."""
    pattern = rf"^```{language}\n(.*?)^```\n(\n```text\n(.*?)^```\n)?"
    found = [(page, list(re.finditer(pattern, page.read_text(), re.M | re.S))) for page in PAGES]
    return [
        pytest.param(page, [(block[1], block[3]) for block in blocks], id=page.name)
        for page, blocks in found
        if blocks
    ]


def is_alike(printed, shown):
    """The same words and whole numbers. Other numbers may differ in their last digits between processors."""
    ours, theirs = (re.split(NUMBER, " ".join(text.split())) for text in (printed, shown))
    return ours[::2] == theirs[::2] and [*map(float, ours[1::2])] == pytest.approx(
        [*map(float, theirs[1::2])], rel=2e-3
    )


def compare(page, code, printed, shown):
    if shown is not None and "DRSUB_UPDATE" in os.environ:
        head = f"{code}```\n\n```text\n"
        page.write_text(page.read_text().replace(f"{head}{shown}```", f"{head}{printed}```"))
    else:
        assert shown is None or is_alike(printed, shown), f"{code}\nprints\n{printed}"


def test_an_output_with_another_word_id_or_value_is_caught():
    shown = "id  x\n6   1.674499\nratio 0.878"
    assert is_alike("id x\n6 1.6745\nratio 0.878", shown)
    assert not any(
        is_alike(shown.replace(*slip), shown) for slip in [("6 ", "7 "), ("878", "87"), ("x", "y")]
    )


@pytest.mark.parametrize(("page", "blocks"), snippets("python"))
def test_python_snippets_print_what_is_shown(page, blocks, capsys, tmp_path, monkeypatch):
    (tmp_path / "examples").symlink_to(PROJECT / "examples")
    monkeypatch.chdir(tmp_path)
    names = {}
    for code, shown in blocks:
        # One that shows its output stands alone.
        exec(code, names if shown is None else {})
        compare(page, code, capsys.readouterr().out, shown)


@pytest.mark.skipif("DRSUB_PREFIX" not in os.environ, reason="needs the command and the installed C library")
@pytest.mark.parametrize(("page", "blocks"), snippets("sh"))
def test_shell_snippets_print_what_is_shown(page, blocks, tmp_path):
    (tmp_path / "examples").symlink_to(PROJECT / "examples")
    libraries = Path(os.environ["DRSUB_PREFIX"]) / "lib"
    paths = {
        "PATH": f"{os.environ['DRSUB_BUILD']}:{os.environ['PATH']}",
        "PKG_CONFIG_PATH": libraries / "pkgconfig",
        "LD_LIBRARY_PATH": libraries,
    }
    for code, shown in blocks:
        done = subprocess.run(
            ["bash", "-eo", "pipefail", "-c", code.replace(" && ", "\n")],
            cwd=tmp_path,
            env=paths,
            capture_output=True,
            text=True,
        )
        assert done.returncode == 0 and done.stdout, done.stderr
        compare(page, code, done.stdout, shown)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\(([^)#:]*)#?([^):]*)\)", page.read_text()):
        headings = re.findall(r"^#+ (.*)", (page.parent / (target or page.name)).read_text(), re.M)
        anchors = [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]
        assert not anchor or anchor in anchors


def test_the_packages_example_runs():
    assert doctest.testmod(drsub) == (0, 2)
