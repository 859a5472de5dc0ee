"""Makes nbval strict, and supplies what the tests need from outside Python."""

import contextlib

import nbformat
import pytest
from nbval.plugin import IPyNbCell, IPyNbFile
from playwright.sync_api import expect

from scripts import ROOT, other_browsers
from scripts.browser import chromium, find_chromium, serve
from scripts.runtime import FOLDER

pytest_plugins = ["pytester"]
pytest.register_assert_rewrite("native")


def pytest_addoption(parser):
    parser.addoption(
        "--require-all",
        action="store_true",
        help="fail, rather than skip, tests that lack a browser, a live book or a package index",
    )


@pytest.fixture(scope="session")
def unavailable(request):
    """Call this with the reason why a test cannot run here."""
    return pytest.fail if request.config.getoption("--require-all") else pytest.skip


@pytest.fixture(scope="module")
def browser(unavailable):
    if not find_chromium():
        unavailable("Browser tests did not run: install Chromium, or set CHROMIUM to its path.")
    expect.set_options(timeout=30_000)  # The browser shares its cores with other tests.
    with chromium() as browser:
        yield browser


@pytest.fixture(scope="module", params=["webkit", "firefox"])
def tab(request, unavailable):
    """A tab in each browser other than Chromium."""
    with contextlib.ExitStack() as stack:
        try:
            yield stack.enter_context(getattr(other_browsers, request.param)())
        except other_browsers.NotInstalled as why:
            unavailable(f"The test in {request.param} did not run: {why}.")


@pytest.fixture(scope="session")
def runtime(unavailable):
    """The folder that holds Python for the pages."""
    if not (FOLDER / "numpy.whl").exists():
        unavailable("The live pages were not tested: install npm, and build the book.")
    return FOLDER


@pytest.fixture(scope="session")
def site(unavailable):
    """The folder of the built book."""
    if not (ROOT / "_build" / "html").exists():
        unavailable("The built pages were not tested: build the book first.")
    return ROOT / "_build" / "html"


@pytest.fixture(scope="module", params=["file", "server"])
def address(request, site):
    """The built book's address, as a folder and on a web server."""
    if request.param == "file":
        yield site.as_uri()
    else:
        with serve(site) as address:
            yield address


class StrictNotebook(IPyNbFile):
    """Refuses cells that were never run, and ends by moving every control of every explorer."""

    def collect(self):
        for item in super().collect():
            if item.cell.source.strip() and item.cell.execution_count is None:
                raise self.CollectError(
                    f"{self.path.name}, {item.name}, has no stored output to compare with. "
                    "Run `make refresh`."
                )
            yield item
        source = (ROOT / "tests" / "book" / "move_every_control.py").read_text("utf-8")
        explorers = sum(
            output.get("data", {}).get("text/plain", "").startswith("[Explorer")
            for cell in self.nb.cells
            for output in cell.get("outputs", [])
        )
        if explorers:
            yield IPyNbCell.from_parent(
                self,
                name="Every control at both ends",
                cell_num=len(self.nb.cells),
                cell=nbformat.v4.new_code_cell(f"{source}\nmove_every_control({explorers})"),
                options={"check": False, "skip": False, "check_exception": False},
            )


@pytest.hookimpl(wrapper=True)
def pytest_collect_file(file_path, parent):
    found = yield
    return [
        StrictNotebook.from_parent(parent, path=file_path) if isinstance(c, IPyNbFile) else c
        for c in found
    ]
