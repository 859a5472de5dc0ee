"""Python starts in WebKit and in Firefox, with no network, and gives the native numbers."""

from native import assert_native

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
