"""Every page of the built book, opened from file:// in a real browser."""

import re

import pytest

from scripts import ROOT
from scripts.browser import PHONE, open_page, resize

SOURCES = sorted(path for path in ROOT.glob("book/*") if path.suffix in (".ipynb", ".md"))


@pytest.fixture(scope="module", params=SOURCES, ids=lambda source: source.stem)
def source(request):
    return request.param


@pytest.fixture(scope="module")
def html(source, site):
    path = site / "book" / f"{source.stem}.html"
    assert path.exists(), f"{source.name} was not built. Is it in _toc.yml?"
    return path


@pytest.fixture(scope="module")
def opened(browser, html):
    page, faults = open_page(browser, html)
    with page:
        yield page, faults


@pytest.fixture
def page(opened):
    page, faults = opened
    yield page
    assert not faults


def test_page_is_small(html):
    assert html.stat().st_size < 2e6


def test_maths_and_figures_are_drawn(page, source):
    assert page.locator("article .math:not(:has(mjx-container))").all_text_contents() == []
    assert page.locator("mjx-merror, mjx-mtext[style*='red']").count() == 0
    stored = re.findall(r"\[(?:Figure|Explorer)\b.*Run the notebook", source.read_text("utf-8"))
    assert page.locator(".cx-figure").count() == len(stored)
    assert page.locator(".cx-plot:not(:has(.main-svg))").count() == 0
    assert page.locator(".cell_output .stderr").all_text_contents() == []


def test_page_fits_a_phone(page):
    resize(page, PHONE)
    assert page.evaluate("document.documentElement.scrollWidth") <= PHONE[0]
    for plot in page.locator(".cx-plot:visible").all():
        assert 250 < plot.bounding_box()["width"] < PHONE[0]
