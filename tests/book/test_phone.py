"""The explorers on a small touch screen."""

import re

import pytest
from playwright.sync_api import expect

from scripts.browser import PHONE, open_page, settle

SCREEN = {"viewport": {"width": PHONE[0], "height": 667}, "has_touch": True, "is_mobile": True}
#: The largest share of any plot's height that shows above the controls.
SHOWING = """root => {
    const controls = root.querySelector('.cx-controls').getBoundingClientRect();
    const floor = Math.min(controls.top, innerHeight);
    return Math.max(...[...root.querySelectorAll('.cx-plot')].map(plot => {
        const {top, bottom, height} = plot.getBoundingClientRect();
        return (Math.min(bottom, floor) - Math.max(top, 0)) / height;
    }));
}"""


@pytest.mark.parametrize("block", ["start", "end"])
def test_a_control_and_a_plot_share_the_screen(browser, site, block):
    with open_page(browser, site / "book" / "06_algorithm.html", **SCREEN)[0] as page:
        explorer = page.locator(".cx-explorer").last
        for slider in explorer.locator("input").all():
            slider.evaluate("(e, block) => e.scrollIntoView({block, behavior: 'instant'})", block)
            slider.tap(position={"x": 100, "y": 13})
            page.wait_for_function(
                f"root => ({SHOWING})(root) > 0.6", arg=explorer.element_handle()
            )
            expect(slider).to_be_in_viewport()


def test_a_finger_drags_the_radar_and_not_the_page(browser, site, runtime):
    page, faults = open_page(browser, site / "book" / "intro.html", **SCREEN)
    with page:
        explorer = page.locator(".cx-explorer").first
        radar = explorer.get_by_label("Radar, at")
        radar.evaluate("e => e.scrollIntoView({block: 'center', behavior: 'instant'})")
        before, scrolled = explorer.locator(".cx-readout").inner_text(), page.evaluate("scrollY")
        box, plan = radar.bounding_box(), explorer.locator(".cx-plot").bounding_box()
        metre = plan["width"] / 190
        x, y = box["x"] + box["width"] / 2, box["y"] + box["height"] / 2
        finger = page.context.new_cdp_session(page)
        for kind, east, north in [("Start", 0, 0), ("Move", -10, 5), ("Move", -20, 15)]:
            point = {"x": x + east * metre, "y": y - north * metre}
            finger.send(
                "Input.dispatchTouchEvent", {"type": f"touch{kind}", "touchPoints": [point]}
            )
        finger.send("Input.dispatchTouchEvent", {"type": "touchEnd", "touchPoints": []})
        expect(radar).to_have_accessible_name(re.compile("Radar, at 52, 18"))
        settle(explorer)
        assert explorer.locator(".cx-readout").inner_text() != before
        assert page.evaluate("scrollY") == scrolled
    assert not faults
