"""Every page of the built book. test_live_pages.py opens the chapters, and this the others."""

import re

import pytest

from scripts import ROOT
from scripts.browser import DESKTOP, PHONE, open_page, resize

TEXTS = sorted(ROOT.glob("book/*.md"))
SOURCES = sorted(ROOT.glob("book/*.ipynb")) + TEXTS


@pytest.mark.parametrize("path", SOURCES, ids=lambda path: path.stem)
def test_page_is_built_and_small(site, path):
    html = site / "book" / f"{path.stem}.html"
    assert html.exists(), f"{path.name} was not built. Is it in _toc.yml?"
    assert html.stat().st_size < 2e6


class AnyPage:
    """Tests of the page that a module's fixture `opened` has opened, made from its `source`."""

    @pytest.fixture
    def page(self, opened):
        page, faults = opened
        yield page
        assert not faults

    def test_maths_and_figures_are_drawn(self, page, source):
        assert page.locator("article .math:not(:has(mjx-container))").all_text_contents() == []
        assert page.locator("mjx-merror, mjx-mtext[style*='red']").count() == 0
        text = source.read_text("utf-8")
        stored = re.findall(r"\[(?:Figure|Explorer)\b.*Run the notebook", text)
        assert page.locator(".cx-figure").count() == len(stored)
        assert page.locator(".cx-plot:not(:has(.main-svg))").count() == 0
        assert page.locator(".cell_output .stderr").all_text_contents() == []

    def test_page_fits_a_phone(self, page):
        resize(page, PHONE)
        try:
            assert page.evaluate("document.documentElement.scrollWidth") <= PHONE[0]
            for plot in page.locator(".cx-plot:visible").all():
                assert 250 < plot.bounding_box()["width"] < PHONE[0]
        finally:
            resize(page, DESKTOP)


@pytest.fixture(scope="module", params=TEXTS, ids=lambda source: source.stem)
def source(request):
    return request.param


@pytest.fixture(scope="module")
def opened(browser, site, source):
    page, faults = open_page(browser, site / "book" / f"{source.stem}.html")
    with page:
        yield page, faults


class TestText(AnyPage):
    pass
