"""The guard of the public surface, on made-up snapshots."""

import importlib.util
from pathlib import Path

import pytest

specification = importlib.util.spec_from_file_location(
    "surface", Path(__file__).parents[2] / ".ci" / "surface.py"
)
surface = importlib.util.module_from_spec(specification)
specification.loader.exec_module(surface)
PROMISED = ["c int drsub_f(int k)", "python drsub.f(x, k=None, *, seed=(0, 1))"]


@pytest.mark.parametrize(
    ("now", "is_kept"),
    [
        ([*PROMISED, "c int drsub_g(void)"], True),
        ([PROMISED[0], "python drsub.f(x, k=None, y=1, *, bonus=0, seed=(0, 1))"], True),
        ([PROMISED[0], "python drsub.f(x=1, k=None, *, seed=(0, 1))"], True),
        ([PROMISED[0], "python drsub.f(x, k, *, seed=(0, 1))"], False),
        (PROMISED[1:], False),
        (["c int drsub_f(int k, int m)", PROMISED[1]], False),
        ([PROMISED[0], "python drsub.f(x, y=1, k=None, *, seed=(0, 1))"], False),
        ([PROMISED[0], "python drsub.f(x, k=None, *, seed=(0, 1), needed)"], False),
        ([PROMISED[0], "python drsub.f(x, k=None, *, seed=(0, 2))"], False),
    ],
)
def test_an_update_adds_lines_and_refuses_to_change_or_drop_one(now, is_kept, tmp_path, monkeypatch):
    snapshot = tmp_path / "surface.txt"
    snapshot.write_text("\n".join(PROMISED) + "\n")
    for source in ["c_and_fortran", "python", "command_line", "released"]:
        monkeypatch.setattr(surface, source, list)
    monkeypatch.setattr(surface, "rust", lambda: now)
    monkeypatch.setattr(surface, "SNAPSHOT", snapshot)
    monkeypatch.setattr("sys.argv", ["surface.py", "--update"])
    assert surface.main() == (0 if is_kept else 1)
    assert set(snapshot.read_text().splitlines()) == {*PROMISED, *(now if is_kept else [])}
