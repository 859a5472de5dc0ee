"""The introduction's map: its switch, and the null that follows a downlink user."""

import json
import re

import numpy as np
import pytest

from scripts.browser import open_page, plotted, settle


def lobes(explorer):
    """The outline of the beam pattern as x + jy, with the radar at 0."""
    [(traces, *_)], _ = json.loads(plotted(explorer))
    _cell, _reach, beam = (trace for trace in traces if trace.get("fill") == "toself")
    return np.array(beam["x"]) + 1j * np.array(beam["y"]) - place(explorer, "Radar")


def place(explorer, marker):
    label = explorer.get_by_label(f"{marker}, at").get_attribute("aria-label")
    return complex(*map(float, re.findall(r"-?\d+", label.split(", at")[1].replace("−", "-"))[:2]))


def switched(explorer, choice):
    """The readout, the decibels lost, the lobes' lengths and the users' rates after a click."""
    explorer.get_by_role("button", name=choice, exact=True).click()
    settle(explorer)
    readout = explorer.locator(".cx-readout").inner_text()
    lost_db = float(re.search(r"costs it ([\d.]+) dB", readout)[1])
    rates = re.findall(
        r"(\d+) Mbit/s", explorer.locator(".cx-canvas").inner_text().split(readout)[0]
    )
    return readout, lost_db, abs(lobes(explorer)), [int(rate) for rate in rates]


def test_the_beam_the_rates_and_the_readout_follow_the_switch(browser, site):
    page, faults = open_page(browser, site / "book" / "intro.html")
    with page:
        explorer = page.locator(".cx-explorer").first
        start = explorer.locator(".cx-readout").inner_text()

        readout, overcoming_db, whole, _ = switched(explorer, "Does not project")
        assert "radiates all its power" in readout
        assert whole == pytest.approx(whole[0], rel=0.01)

        _, skipping_db, same, rates = switched(explorer, "Sends pulses that the cell skips")
        assert rates == [200] * 4 and same == pytest.approx(whole)
        assert skipping_db < overcoming_db

        readout, codesign_db, designed, rates = switched(explorer, "Is co-designed")
        assert "Every user is guaranteed" in readout and min(rates) >= 200

        readout, projection_db, projected, rates = switched(explorer, "Projects")
        assert readout == start and rates == [200] * 4
        assert "of which 2.0 dB is because it radiates 62.5% of its power" in readout
        assert codesign_db < skipping_db < projection_db - 1
        assert projected.mean() < designed.mean() < whole.mean()
    assert not faults


def test_a_null_follows_a_downlink_user(browser, site, runtime):
    def sent_towards(spot):
        """The pattern towards a spot, over its peak. Under 5% counts as 0."""
        outline, bearing = lobes(explorer), np.angle(spot - place(explorer, "Radar"))
        off_centre = outline[abs(outline) > 0.05 * abs(outline).max()]
        apart_deg = abs(np.angle(off_centre * np.exp(-1j * bearing), deg=True))
        return abs(off_centre[apart_deg < 1.5]).max(initial=0) / abs(outline).max()

    page, faults = open_page(browser, site / "book" / "intro.html")
    with page:
        explorer = page.locator(".cx-explorer").first
        before = place(explorer, "Downlink 1")
        after = before - 15j
        assert sent_towards(before) == 0 and sent_towards(after) > 0.3
        for _ in range(3):
            explorer.get_by_label("Downlink 1, at").press("Shift+ArrowDown")
        settle(explorer)
        assert place(explorer, "Downlink 1") == after
        assert sent_towards(after) == 0 and sent_towards(before) > 0.3
    assert not faults
