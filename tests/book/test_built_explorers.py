"""A small book of its own, for behaviour that the chapters need not all show."""

import json
import shutil
import subprocess
import sys

import pytest
import yaml
from playwright.sync_api import expect

from scripts import ROOT
from scripts.browser import open_page, plotted

HOSTILE = "<img src=x onerror=alert(1)>"
PAGE = f"""---
file_format: mystnb
kernelspec: {{name: python3, display_name: Python 3}}
---
# Test

```{{code-cell}} python
from coexist_nb.display import Choice, Figure, Panel, Slider, explore, table

text = "{HOSTILE}"

def view(a, b, c):
    if a == 3:
        raise ValueError("Out of reach " + text)
    panel = Panel(text, x=text).line([0, 1], [a, b], text).bars([text], [1])
    return Figure(panel, readout=f"a={{a}} b={{b}} c={{c}} {{text}}")

a, b = Slider("A", [1, 2, 3]), Slider("B", [10, 20], unit=text)
explore(view, a=a, b=b, c=Choice(text, ["x", "y"]), together=[("a", "b")])
table([text], [[text]])
```
"""


def build(folder, text, url=""):
    config = (ROOT / "_config.yml").read_text("utf-8")
    (folder / "_config.yml").write_text(
        json.dumps(
            yaml.safe_load(config) | {"repository": {"url": url, "branch": "main"}},
        )
    )
    (folder / "_toc.yml").write_text("format: jb-book\nroot: book/page\n")
    (folder / "book").mkdir()
    shutil.copy(ROOT / "book" / "references.bib", folder / "book")
    (folder / "book" / "page.md").write_text(text)
    command = [sys.executable, "-c", "from jupyter_book.cli.main import main; main()"]
    return subprocess.run([*command, "build", folder, "-W"], capture_output=True, text=True)


@pytest.fixture(scope="module")
def html(tmp_path_factory):
    folder = tmp_path_factory.mktemp("book")
    result = build(folder, PAGE, url="https://github.com/owner/repository")
    assert result.returncode == 0, result.stderr
    return folder / "_build" / "html" / "book" / "page.html"


@pytest.fixture
def page(browser, html):
    page, faults = open_page(browser, html)
    with page:
        yield page
    assert not faults


def test_the_repository_address_turns_on_binder(html):
    assert "mybinder.org/v2/gh/owner/repository/main?urlpath=lab/" in html.read_text("utf-8")


def test_there_is_no_binder_link_without_an_address(tmp_path):
    assert build(tmp_path, PAGE.partition("```")[0]).returncode == 0
    assert "mybinder" not in (tmp_path / "_build/html/book/page.html").read_text("utf-8")


def test_a_bug_anywhere_on_the_grid_fails_the_build(tmp_path):
    result = build(tmp_path, PAGE.replace("[a, b]", "[a, 1 / (b - 20)]"))
    assert result.returncode != 0
    assert "ZeroDivisionError" in result.stdout + result.stderr


def test_leaving_a_group_resets_its_sliders(page):
    a, b = page.locator(".cx-control input").all()
    a.press("ArrowRight")
    b.press("ArrowRight")
    expect(page.locator(".cx-readout")).to_contain_text("a=2 b=20 c=x")
    page.get_by_role("button", name="y", exact=True).click()
    expect(page.locator(".cx-readout")).to_contain_text("a=1 b=10 c=y")
    expect(a).to_have_value("0")
    expect(page.locator(".cx-note")).to_contain_text("move together: A + B")


def test_an_explanation_replaces_the_figure_and_text_stays_text(page):
    for part in (
        ".cx-title",
        ".xtitle",
        ".cx-legend",
        ".cx-readout",
        ".cx-choice >> xpath=..",
        "td",
    ):
        expect(page.locator(f"article {part}")).to_contain_text(HOSTILE)
    page.locator(".cx-control input").first.press("End")
    expect(page.locator(".cx-explanation")).to_have_text(f"Out of reach {HOSTILE}")
    expect(page.locator(".cx-plot, article img")).to_have_count(0)


def test_figures_follow_the_theme(page):
    light = plotted(page.locator(".cx-explorer"))
    page.evaluate("document.documentElement.dataset.theme = 'dark'")
    assert plotted(page.locator(".cx-explorer")) != light
    expect(page.locator(".xtitle")).to_have_css("fill", "rgb(221, 226, 232)")
    expect(page.locator(".text_html").first).to_have_css("background-color", "rgba(0, 0, 0, 0)")
