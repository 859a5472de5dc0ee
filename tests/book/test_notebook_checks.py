"""The notebook checks fail when they should."""

import shutil

import nbformat
import pytest

from scripts import ROOT
from scripts.refresh import refresh

CELLS = [
    "from coexist_nb.display import Panel, Slider, explore, table\nprint(f'{2 / 3:.3f}')",
    "table(['Rate'], [[1 / 7]])",
    "explore(lambda n: Panel().points(n, 1 / (3 - n)), n=Slider('n', [0, 1, 2]))",
]


@pytest.fixture(scope="module")
def refreshed(tmp_path_factory):
    path = tmp_path_factory.mktemp("refreshed") / "chapter.ipynb"
    cells = [nbformat.v4.new_code_cell(source) for source in CELLS]
    nbformat.write(nbformat.v4.new_notebook(cells=cells), path)
    refresh(path, path)
    return path


@pytest.fixture
def check(pytester, monkeypatch):
    """Runs pytest on a notebook's text, with the project's own settings."""
    for name in ("conftest.py", "pyproject.toml"):
        shutil.copy(ROOT / name, pytester.path)
    monkeypatch.setenv("PYTHONPATH", str(ROOT))

    def run(text):
        (pytester.mkdir("book") / "chapter.ipynb").write_text(text, "utf-8")
        return pytester.runpytest_subprocess()

    return run


def test_a_refreshed_notebook_passes(refreshed, check):
    check(refreshed.read_text("utf-8")).assert_outcomes(passed=4)


def test_changed_numbers_and_a_slider_that_crashes_at_its_end_fail(refreshed, check):
    text = refreshed.read_text("utf-8").replace("0.667", "0.668").replace("0.143", "0.144")
    result = check(text.replace("[0, 1, 2]", "[0, 1, 3]"))
    result.assert_outcomes(passed=1, failed=3)
    result.stdout.fnmatch_lines(["*0.668*", "*0.144*", "*ZeroDivisionError*"])


def test_a_cleared_notebook_fails(refreshed, check):
    notebook = nbformat.read(refreshed, as_version=4)
    for cell in notebook.cells:
        cell.outputs, cell.execution_count = [], None
    result = check(nbformat.writes(notebook))
    result.assert_outcomes(errors=1)
    result.stdout.fnmatch_lines(["*no stored output*"])


def test_refreshing_again_changes_nothing(refreshed, tmp_path):
    refresh(refreshed, tmp_path / "again.ipynb")
    assert (tmp_path / "again.ipynb").read_bytes() == refreshed.read_bytes()
