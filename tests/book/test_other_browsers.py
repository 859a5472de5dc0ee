"""WebKit and Firefox solve the introduction's map with no network, and lay it out on a phone."""

from native import assert_native

from scripts.browser import DESKTOP
from scripts.other_browsers import ARROW_LEFT


def test_the_map_is_solved_at_a_position_that_is_not_stored(tab, address, runtime):
    tab.visit(f"{address}/book/intro.html")
    tab.wait_for(".cx-explorer [data-drawn]")
    stored = tab.find(".cx-explorer .cx-readout").text
    tab.find("button[aria-label^='Radar, at']").send_keys(ARROW_LEFT * 3)
    tab.wait_for(".cx-explorer:has(button.cx-pin) .cx-canvas:not(.cx-busy)")
    assert "Computed in your browser" in tab.find(".cx-note").text
    assert tab.find(".cx-explorer .cx-readout").text != stored
    script, plots, readout = tab.run("""
        const root = document.querySelector(".cx-explorer");
        let script;
        navigator.clipboard.writeText = async (text) => { script = text; };
        [...root.querySelectorAll("button")].find((b) => b.textContent === "Copy Python").click();
        const plots = [...root.querySelectorAll(".cx-plot")].map((plot) => plot.data);
        const readout = root.querySelector(".cx-readout").innerHTML;
        return [script, JSON.parse(JSON.stringify(plots)), readout];
    """)
    assert_native(script, plots, readout)


def test_on_a_small_screen_the_figure_does_not_cover_the_controls(tab, site):
    tab.driver.set_window_rect(width=500, height=500)
    try:
        tab.visit((site / "book" / "intro.html").as_uri())
        tab.wait_for(".cx-explorer [data-drawn]")
        layers = tab.run("""
            const root = document.querySelector(".cx-explorer");
            root.scrollIntoView({ behavior: "instant" });
            const box = root.querySelector(".cx-controls").getBoundingClientRect();
            return document.elementsFromPoint(box.x + box.width / 2, box.y + box.height / 2)
                .map((element) => element.closest(".cx-controls, .cx-canvas")?.classList[0]);
        """)
    finally:
        tab.driver.set_window_rect(width=DESKTOP[0], height=DESKTOP[1])
    assert layers[0] == "cx-controls" and "cx-canvas" in layers
