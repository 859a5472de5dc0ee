"""The switch on the introduction's map, at the figures that the build stores."""

import json
import re

import numpy as np
import pytest

from scripts.browser import open_page, plotted, settle


def switched(explorer, choice):
    """The readout, the decibels lost, the lobes' lengths and the users' rates after a click."""
    explorer.get_by_role("button", name=choice, exact=True).click()
    settle(explorer)
    [(traces, *_)], _ = json.loads(plotted(explorer))
    _cell, _reach, beam = (trace for trace in traces if trace.get("fill") == "toself")
    points = np.array(beam["x"]) + 1j * np.array(beam["y"])
    readout = explorer.locator(".cx-readout").inner_text()
    lost_db = float(re.search(r"costs it ([\d.]+) dB", readout)[1])
    rates = re.findall(
        r"(\d+) Mbit/s", explorer.locator(".cx-canvas").inner_text().split(readout)[0]
    )
    return readout, lost_db, abs(points[1:181] - points[0]), [int(rate) for rate in rates]


def unradiated_db(readout):
    """The part of the loss that the readout puts down to the radar's lower power."""
    return float(re.search(r"of which ([\d.]+) dB", readout)[1])


def test_the_beam_the_rates_and_the_readout_follow_the_switch(browser, site):
    page, faults = open_page(browser, site / "book" / "intro.html")
    with page:
        explorer = page.locator(".cx-explorer").first
        start = explorer.locator(".cx-readout").inner_text()

        readout, _, whole, rates = switched(explorer, "Does not project")
        assert "radiates all its power" in readout
        assert "No design was found" in readout and min(rates) < 200
        assert whole == pytest.approx(whole[0], rel=0.01)

        readout, codesign_db, designed, rates = switched(explorer, "Is co-designed")
        assert "Every user is guaranteed" in readout and min(rates) >= 200
        at_full_power_db = codesign_db - unradiated_db(readout)

        readout, projection_db, projected, rates = switched(explorer, "Projects")
        assert readout == start and rates == [200] * 4
        assert unradiated_db(readout) == 6.0 and "25% of its power" in readout
        # The text: the co-design loses less here, but only because it radiates more.
        assert codesign_db < projection_db - 2
        assert at_full_power_db > projection_db - unradiated_db(readout)
        assert projected.mean() < designed.mean() < whole.mean()
    assert not faults
