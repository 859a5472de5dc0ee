"""An explorer in a real JupyterLab, with the real solver."""

import re

from playwright.sync_api import expect

from scripts import ROOT
from scripts.browser import drag, jupyterlab, plotted

SOURCE = """
import coexist_nb as cx
from coexist_nb.display import Figure, Panel, Slider, explore

def view(rate, fault):
    if fault < 0:
        raise ValueError("The radar has <no> null space.")
    scenario = cx.Scenario(rate_bps=rate * 1e6 / (1 - fault))
    design = cx.design_transceivers(cx.draw_channels(scenario, seed=0), scenario)
    return Figure(Panel().bars(range(4), design.powers_w), readout=f"Solved for {rate}.")

explore(
    view,
    rate=Slider("Rate", [1, 2, 4], unit="Mbit/s"),
    fault=Slider("Fault", [-1, 0, 1], value=0),
)
"""


def test_dragging_a_slider_solves_again(browser, tmp_path):
    path = tmp_path / "live.py"
    path.write_text(f"# %%{SOURCE}")
    with jupyterlab(browser, path) as page:
        explorer = page.locator(".cx-explorer")

        def move(slider, fraction, text):
            track = explorer.locator(".noUi-base").nth(slider)
            drag(page, track.locator(".noUi-handle"), track, fraction)
            expect(explorer).to_contain_text(text, timeout=60_000)

        expect(explorer).to_contain_text("Solved for 1.", timeout=120_000)
        value, track = (
            explorer.locator(part).first.bounding_box()
            for part in (".widget-readout", ".noUi-base")
        )
        assert value["y"] + value["height"] <= track["y"], "A slider's value belongs above it."
        before = plotted(explorer)
        move(0, 1, "Solved for 4.")
        expect(explorer).to_contain_text("4 Mbit/s")
        assert plotted(explorer) != before
        move(1, 0, "The radar has <no> null space.")
        expect(explorer.locator(".cx-plot")).to_have_css("opacity", "0.25")
        move(1, 1, "ZeroDivisionError")
        move(1, 0.5, "Solved for 4.")
        expect(explorer.locator(".cx-plot .point")).to_have_count(4)


def test_the_introduction_s_map_follows_the_mouse_and_the_keys(browser):
    with jupyterlab(browser, ROOT / "book" / "intro.ipynb") as page:
        explorer = page.locator(".cx-explorer").first
        target, readout = explorer.get_by_label("Target, at"), explorer.locator(".cx-readout")
        expect(readout).to_contain_text("The radar detects", timeout=120_000)
        expect(page.locator(".cx-readout").last).to_contain_text("Projection", timeout=120_000)
        # Running all cells scrolls to the end, and JupyterLab hides those out of view.
        page.evaluate("jupyterapp.shell.currentWidget.content.scrollToItem(1)")
        expect(target).to_be_visible(timeout=20_000)
        expect(explorer.locator(".noUi-base")).to_have_count(1)
        start = readout.inner_text()
        drag(page, target, explorer.locator(".cx-plot"), 0.5)
        expect(target).to_have_accessible_name(re.compile("Target, at 47, 0"))
        expect(readout).not_to_have_text(start, timeout=60_000)
        for _ in range(8):
            target.press("Shift+ArrowRight")
        expect(target).to_have_accessible_name(re.compile("Target, at 87, 0"))
        explorer.get_by_text("Does not project").click()
        expect(readout).to_contain_text("radiates all its power", timeout=60_000)
