"""Time from releasing a slider to the repainted figure, in a real JupyterLab.

Run it with ``python -m benchmarks.repaint``. The explorer solves the default design again and draws
four panels. Times are taken in the browser, from the mouse event to the frame after the drawing.
"""

import tempfile
from pathlib import Path

import numpy as np

from scripts.browser import chromium, drag, jupyterlab

MOVES = 20
NOTEBOOK = """# %%
import numpy as np
import coexist_nb as cx
from coexist_nb.display import Figure, Panel, Slider, explore

def view(rate):
    scenario = cx.Scenario(rate_bps=rate * 1e6)
    design = cx.design_transceivers(cx.draw_channels(scenario, seed=0), scenario)
    x = np.linspace(0, 10, 400)
    return Figure(
        Panel(x="Round", y="W", ylog=True).line(range(len(design.history_w)), design.history_w),
        Panel(x="User", y="W").bars(range(4), design.powers_w, "Power"),
        Panel(x="User", y="bit/s").bars(range(4), design.rates_bps).hline(scenario.rate_bps),
        Panel(x="x", y="y").line(x, np.sin(rate * x), "sin").line(x, np.cos(rate * x), "cos"),
        readout=f"{1e3 * design.seconds:.1f}",
    )

explore(view, rate=Slider("Rate", [0.3, 0.4, 0.5, 0.6, 0.7], unit="Mbit/s", value=0.5))
"""
START_STOPWATCH = """canvas => {
    let released;
    window.repaints = [];
    document.addEventListener('mouseup', event => { released = event.timeStamp; }, true);
    const stop = () => repaints.push(performance.now() - released);
    new MutationObserver(() => requestAnimationFrame(() => setTimeout(stop)))
        .observe(canvas, {attributeFilter: ['data-drawn']});
}"""


def main() -> None:
    with tempfile.TemporaryDirectory() as folder, chromium() as browser:
        notebook = Path(folder, "repaint.py")
        notebook.write_text(NOTEBOOK)
        with jupyterlab(browser, notebook) as page:
            page.locator("[data-drawn]").wait_for()
            page.wait_for_timeout(2000)
            page.locator("[data-drawn]").evaluate(START_STOPWATCH)
            solves = []
            for move in range(MOVES):
                drag(page, page.locator(".noUi-handle"), page.locator(".noUi-base"), move % 2)
                page.wait_for_function("move => repaints.length > move", arg=move)
                solves.append(float(page.locator(".cx-readout").inner_text()))
            repaints = page.evaluate("repaints")
    for name, times in (("Release to repaint", repaints), ("Of which solving", solves)):
        print(f"{name}: median {np.median(times):.0f} ms, slowest of {MOVES} {max(times):.0f} ms")


if __name__ == "__main__":
    main()
