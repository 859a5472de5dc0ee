"""How soon the built book's explorers answer. Build the book, then ``python -m benchmarks.page``.

It drives the large explorer of chapter 6, from a file. Each move goes to a position that is neither
precomputed nor seen before, and is timed in the browser from the release to the repainted figure.
"""

import numpy as np
from playwright.sync_api import Locator

from scripts import ROOT
from scripts.browser import chromium, open_page, settle

from .repaint import START_STOPWATCH

PAGE = ROOT / "_build" / "html" / "book" / "06_algorithm.html"
STARTS = 5
ERROR_SLIDERS, DEFAULT_STOP = ("Error in the cell, δ", "Error to the radar, θ"), 5
STOPS = (1, 2, 3, 4, 6, 7, 8, 9, 10, 11)  #: Errors from 0.02 to 0.22.
SETTINGS = {"defaults": "", "close radar": "&rate_mbps=100&radar_distance_m=20"}


def click(explorer: Locator, label: str, stop: int) -> float:
    """Click a slider's track at `stop`, and return the milliseconds until the answer is painted."""
    page, slider = explorer.page, explorer.get_by_label(label)
    before, box = page.evaluate("repaints.length"), slider.bounding_box()
    assert box is not None
    thumb, share = 16, stop / int(slider.get_attribute("max") or 0)
    slider.click(position={"x": thumb / 2 + share * (box["width"] - thumb), "y": box["height"] / 2})
    page.wait_for_function("n => repaints.length > n", arg=before, polling=100, timeout=120_000)
    assert slider.input_value() == str(stop)
    return float(page.evaluate("repaints.at(-1)"))


def measure(query: str, moves: bool) -> list[float]:
    """In a new browser: the first move, which starts Python, and perhaps all the others."""
    with chromium() as browser:
        page, _ = open_page(browser, f"{PAGE.as_uri()}?explorer=design_view{query}")
        explorer = page.locator(".cx-explorer").last
        settle(explorer)
        page.wait_for_timeout(1000)
        explorer.locator(".cx-canvas").evaluate(START_STOPWATCH)
        times = [click(explorer, ERROR_SLIDERS[1], 12)]
        for label in reversed(ERROR_SLIDERS) if moves else ():
            for stop in STOPS:
                times.append(click(explorer, label, stop))
                assert "Computed in your browser" in explorer.inner_text()
            click(explorer, label, DEFAULT_STOP)
        return times


def main() -> None:
    rows = {"first touch to first answer": [measure("", False)[0] for _ in range(STARTS)]}
    for name, query in SETTINGS.items():
        rows[f"release to repaint, {name}"] = measure(query, True)[1:]
    print("| what | runs | median (s) | slowest (s) |\n|---|--:|--:|--:|")
    for name, times in rows.items():
        print(f"| {name} | {len(times)} | {np.median(times) / 1e3:.2f} | {max(times) / 1e3:.2f} |")


if __name__ == "__main__":
    main()
