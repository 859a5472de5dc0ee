"""Every chapter of the built book, with its explorers solved, from a file and from a server."""

import json
import re
from functools import partial

import pytest
from native import assert_native
from playwright.sync_api import expect
from test_pages import AnyPage

from scripts import ROOT
from scripts.browser import DESKTOP, copied, drag, open_page, plotted, settle

CHAPTERS = [path.stem for path in sorted(ROOT.glob("book/*.ipynb"))]
#: The explorers that summarise a sweep. All others must be live.
PRECOMPUTED = {"08_detection_design": 2}
#: These count antennas at each node, and directions to protect. All others have ten positions.
SHORT_SLIDERS = {"Antennas at each node", "Directions protected, q"}


@pytest.fixture(scope="module", params=CHAPTERS)
def chapter(request):
    return request.param


@pytest.fixture(scope="module")
def opened(browser, address, chapter):
    page, faults = open_page(browser, f"{address}/book/{chapter}.html")
    with page:
        yield page, faults


@pytest.fixture
def source(chapter):
    return ROOT / "book" / f"{chapter}.ipynb"


@pytest.fixture
def explorers(opened, runtime):
    page, faults = opened
    yield page.locator(".cx-explorer:visible").all()
    assert not faults


class TestChapter(AnyPage):
    """Here because a chapter takes seconds to open, and so is opened once for all its tests."""

    def test_every_figure_has_a_caption_and_text_for_a_screen_reader(self, page):
        figures = page.locator(".cx-figure")
        captions, alts = (
            figures.locator(part).all_text_contents() for part in ("figcaption", ".cx-alt")
        )
        assert len(captions) == len(alts) == figures.count() > 0
        for number, (caption, alt) in enumerate(zip(captions, alts, strict=True), 1):
            assert min(len(caption.split()), len(alt.split())) >= 6, f"Figure {number}"
            assert caption != alt and not re.search(r"[$\\]|[_^]\{", caption + alt), caption


def is_live(explorer):
    return "are precomputed, because" not in explorer.locator(".cx-note").inner_text()


def reset(explorer):
    explorer.get_by_role("button", name="Reset").click()
    settle(explorer)


def leave_the_grid(explorer):
    """Move every slider a step or two, to a figure that was not precomputed."""
    for keys in (["ArrowRight"], ["ArrowRight"] * 2, ["ArrowLeft"], ["ArrowLeft"] * 2):
        reset(explorer)
        for control in explorer.locator(".cx-control input, button.cx-pin").all():
            for key in keys * (control.get_attribute("aria-label") not in SHORT_SLIDERS):
                control.press(key)
        settle(explorer)
        solved = "Computed in your browser" in explorer.locator(".cx-note").inner_text()
        if solved and not explorer.locator(".cx-unanswered").count():
            return
    pytest.fail(f"Found no live position with a figure: {explorer.inner_text()}")


def test_only_explorers_of_sweeps_are_precomputed(explorers, chapter):
    precomputed = [explorer for explorer in explorers if not is_live(explorer)]
    assert len(precomputed) == PRECOMPUTED.get(chapter, 0) < len(explorers)
    for explorer in precomputed:
        expect(explorer).to_contain_text("needs a table of results")
    for explorer in filter(is_live, explorers):
        for slider in explorer.locator("input").all():
            name = slider.get_attribute("aria-label")
            assert int(slider.get_attribute("max")) >= 9 or name in SHORT_SLIDERS, name


def test_the_page_gives_the_native_numbers_off_the_grid(explorers):
    # An explorer with buttons alone has no position off the grid.
    sliding = [each for each in explorers if each.locator("input, button.cx-pin").count()]
    assert sliding
    for explorer in filter(is_live, sliding):
        leave_the_grid(explorer)
        plots, _ = json.loads(plotted(explorer))
        assert_native(
            copied(explorer, "Copy Python"),
            [traces for traces, *_ in plots],
            explorer.locator(".cx-readout").inner_html(),
        )


def to_corner(pin, share):
    pin.hover()
    pin.page.mouse.down()
    pin.page.mouse.move(*(share * (size - 1) for size in DESKTOP))
    pin.page.mouse.up()


def moves_to_the_ends(explorer):
    """For each control, its name and the actions that take it to each of its ends."""
    for slider in explorer.locator("input").all():
        ends = [partial(drag, explorer.page, slider, slider, end) for end in (0, 1)]
        yield slider.get_attribute("aria-label"), ends
    for choice in explorer.locator(".cx-choice").all():
        yield choice.inner_text(), [b.click for b in choice.locator("button:visible").all()]
    for pin in explorer.locator("button.cx-pin").all():
        yield pin.get_attribute("aria-label"), [partial(to_corner, pin, end) for end in (0, 1)]


def test_every_control_changes_the_plot_and_survives_both_ends(explorers):
    for explorer in explorers:
        for name, moves in moves_to_the_ends(explorer):
            reset(explorer)
            seen = {plotted(explorer)}
            for move in moves:
                move()
                settle(explorer)
                assert explorer.locator(".cx-failure").all_text_contents() == [], name
                assert explorer.locator(".cx-plot .main-svg").count(), name
                seen.add(plotted(explorer))
            assert len(seen) > 1, f"{name} changes nothing."
        assert "Python is not running" not in explorer.inner_text()
