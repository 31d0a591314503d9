"""The guard of the crate's imports, on made-up modules."""

import importlib.util
from pathlib import Path

specification = importlib.util.spec_from_file_location(
    "imports", Path(__file__).parents[2] / ".ci" / "imports.py"
)
imports = importlib.util.module_from_spec(specification)
specification.loader.exec_module(imports)
SOUND = {
    (): "",
    ("error",): "",
    ("io",): "pub(crate) use table::{Batch, Reader};",
    ("io", "table"): "use super::{Reading, text::Text};\nuse crate::error::Result;",
    ("io", "text"): "use super::Reading;",
}


def test_a_file_may_use_its_folder_and_the_layers_below():
    assert not list(imports.problems(SOUND))


def test_a_circle_is_found_through_a_re_export():
    (problem,) = imports.problems({**SOUND, ("io", "text"): "use super::{Batch, Reading};"})
    assert "circle" in problem and "io/table" in problem


def test_an_upward_import_is_found_inside_a_function():
    assert "above" in next(imports.problems({**SOUND, ("error",): "fn f() { crate::io::text::g() }"}))
