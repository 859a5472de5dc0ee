"""A small book of its own, for behaviour that the chapters need not all show."""

import json
import re
import shutil
import subprocess
import sys

import jupytext
import pytest
import yaml
from playwright.sync_api import expect

from coexist_nb.display import Figure, Panel
from scripts import ROOT
from scripts.browser import copied, crashable, open_page, plotted, serve, settle
from scripts.other_browsers import ARROW_LEFT, ARROW_RIGHT

HOSTILE = "<img src=x onerror=alert(1)>"
PAGE = f"""---
file_format: mystnb
kernelspec: {{name: python3, display_name: Python 3}}
---
# Test

```{{code-cell}} python
import numpy as np
import scipy

from coexist_nb.display import Choice, Figure, Panel, Slider, explore, table

text = "{HOSTILE}"

def view(a, b, c):
    if a == 3:
        raise ValueError("Out of reach " + text)
    if b == 12:
        import cvxpy
    if b == 13:
        np.ones(2) + np.ones(3)
    while b == 14:
        pass
    if b == 15:
        sum(range(10**15))  # One call that never returns to Python, and so hears nothing.
    if b == 19:
        import coexist_arrays, coexist_nb, coexist_solver
        coexist_nb.Scenario(rate_bps=-1)
    panel = Panel(text, x=text).line([0, 1], [a, b], text).bars([text], [1])
    readout = f"a={{a}} b={{b}} c={{c}} {{text}}"
    return Figure(panel, readout=readout, caption="See " + text, alt="Drawn " + text)

a, b = Slider("A", [1, 2, 3], live=[1.5]), Slider("B", [10, 20], unit=text, live=range(10, 21))
explore(view, a=a, b=b, c=Choice(text, ["x", "y"]), together=[("a", "b")])
table([text], [[text]])

def other_view(n):
    return Figure(Panel().bars([0], [n]), readout=f"n={{n}}")

def scipy_view(n):
    return Panel().bars([0], [scipy.special.gamma(n)])

for shown in other_view, scipy_view:
    explore(shown, n=Slider("N", [1, 4], live=[2, 3]))
```
"""


def build(folder, text, url="", runtime="nowhere"):
    config = yaml.safe_load((ROOT / "_config.yml").read_text("utf-8"))
    config["repository"] = {"url": url, "branch": "main"}
    config["sphinx"]["config"]["coexist_runtime"] = str(runtime)
    (folder / "_config.yml").write_text(json.dumps(config))
    (folder / "_toc.yml").write_text("format: jb-book\nroot: book/page\n")
    (folder / "book").mkdir(exist_ok=True)
    shutil.copy(ROOT / "book" / "references.bib", folder / "book")
    jupytext.write(jupytext.reads(text, "myst"), folder / "book" / "page.ipynb")
    command = [sys.executable, "-c", "from jupyter_book.cli.main import main; main()"]
    return subprocess.run([*command, "build", folder, "-W"], capture_output=True, text=True)


@pytest.fixture(scope="module")
def html(tmp_path_factory, runtime):
    folder = tmp_path_factory.mktemp("book")
    result = build(folder, PAGE, url="https://github.com/owner/repository", runtime=runtime)
    assert result.returncode == 0, result.stderr
    return folder / "_build" / "html" / "book" / "page.html"


@pytest.fixture(scope="module")
def bare_site(tmp_path_factory):
    """The same book, built with no repository's address and no Python for its pages."""
    folder = tmp_path_factory.mktemp("bare")
    result = build(folder, PAGE)
    assert result.returncode == 0, result.stderr
    return folder / "_build" / "html"


@pytest.fixture
def page(browser, html):
    page, faults = open_page(browser, html)
    with page:
        yield page
    assert not faults


def test_the_repository_address_turns_on_binder(html):
    assert "mybinder.org/v2/gh/owner/repository/main?urlpath=lab/" in html.read_text("utf-8")


def test_there_is_no_binder_link_without_an_address(bare_site):
    assert "mybinder" not in (bare_site / "book" / "page.html").read_text("utf-8")


def test_a_bug_anywhere_on_the_grid_fails_the_build(tmp_path):
    result = build(tmp_path, PAGE.replace("[a, b]", "[a, 1 / (b - 20)]"))
    assert result.returncode != 0
    assert "ZeroDivisionError" in result.stdout + result.stderr


def test_a_build_runs_a_notebook_once_and_never_reuses_its_outputs(tmp_path):
    text = PAGE.partition("```")[0] + "```{code-cell} python\nopen('only_once', 'x').close()\n```"
    first, second = build(tmp_path, text), build(tmp_path, text)
    assert first.returncode == 0 and "Ran page.ipynb" in first.stdout, first.stderr
    assert second.returncode != 0 and "FileExistsError" in second.stdout + second.stderr


def explorers(page):
    return page.locator(".cx-explorer").all()


def move(explorer, slider, index, answer=None):
    explorer.locator("input").nth(slider).fill(str(index))
    if answer:
        settle(explorer)
        expect(explorer).to_contain_text(answer)


def test_python_loads_at_the_first_move_and_then_all_controls_move_together(page):
    first = explorers(page)[0]
    page.mouse.wheel(0, 500)
    first.locator("input").first.hover()
    assert page.evaluate("typeof cxPiece") == "undefined" and not page.workers
    move(first, 0, 1)
    expect(first.locator("progress")).to_be_visible()
    first.get_by_role("button", name="y", exact=True).click()
    move(first, 1, 1, "a=1.5 b=11 c=y")
    expect(first.locator(".cx-note")).to_contain_text("Computed in your browser")
    expect(first.locator("progress")).to_be_hidden()
    first.get_by_role("button", name="Reset").click()
    expect(first).to_contain_text("a=1 b=10 c=x")

    move(first, 1, 3, "ValueError: operands could not be broadcast")
    expect(first.locator(".cx-failure")).to_contain_text("np.ones(2) + np.ones(3)")
    move(first, 0, 3, f"Out of reach {HOSTILE}")
    expect(first.locator(".cx-explanation")).to_be_visible()
    move(first, 0, 2)
    move(first, 1, 2, "These settings need cvxpy")
    first.get_by_role("button", name="nearest precomputed").click()
    expect(first).to_contain_text("a=2 b=10 c=x")


def test_the_page_carries_our_packages_and_shows_their_refusals_as_explanations(page):
    first = explorers(page)[0]
    move(first, 1, 9, "rate_bps")
    expect(first.locator(".cx-explanation")).to_contain_text("rate_bps")


def test_an_endless_solve_holds_up_no_later_move(page):
    first, second, _ = explorers(page)
    move(first, 1, 1, "b=11")
    [worker] = page.workers
    move(first, 0, 2)
    move(first, 1, 4)
    expect(first.locator(".cx-activity")).to_have_text("Working…")
    move(second, 0, 1, "n=2")
    expect(first.locator(".cx-busy")).to_have_count(1)
    move(first, 1, 6, "a=2 b=16")
    assert page.workers == [worker], "The solve should have been stopped, and Python kept."

    move(first, 1, 5)
    move(first, 1, 7, "a=2 b=17")
    assert page.workers != [worker]


#: Makes the worker's clock jump as each pause of a solve ends, as if the machine had been busy.
LATE_WAKING = """() => {
    const [now, close] = [performance.now.bind(performance), MessagePort.prototype.close];
    let lost = 0;
    performance.now = () => now() + lost;
    MessagePort.prototype.close = function () {
        close.call(this);
        queueMicrotask(() => { lost += 1000; });
    };
}"""


def test_a_solve_that_wakes_late_from_its_pause_is_stopped_and_python_kept(page):
    first = explorers(page)[0]
    move(first, 1, 1, "b=11")
    [worker] = page.workers
    worker.evaluate(LATE_WAKING)
    for index in 6, 7, 8:
        move(first, 1, 4)
        expect(first.locator(".cx-activity")).to_have_text("Working…")
        move(first, 1, index, f"b={10 + index}")
    assert page.workers == [worker]


def test_another_browser_also_abandons_an_endless_solve(tab, html):
    """WebKit cannot pause a solve, so there the page starts Python again."""
    tab.visit(f"{html.as_uri()}?explorer=view&b=14")
    tab.wait_for(".cx-busy .cx-activity progress[hidden]")
    tab.find("input[aria-label=B]").send_keys(ARROW_LEFT * 3)
    tab.wait_for(".cx-explorer:has([aria-label=B]) .cx-canvas:not(.cx-busy)")
    assert "a=1 b=11 c=x" in tab.find(".cx-readout").text


def test_a_late_answer_never_replaces_a_newer_one(page):
    first, second, _ = explorers(page)
    move(first, 1, 1, "b=11")
    first.locator("input").nth(1).evaluate("""input => {
        for (input.value of [8, 10]) input.dispatchEvent(new Event("input"));
    }""")
    move(second, 0, 1, "n=2")  # The one worker has now answered b = 18.
    expect(first).to_contain_text("b=20")


def test_a_link_brings_back_the_settings(page):
    first = explorers(page)[0]
    move(first, 0, 1)
    first.get_by_role("button", name="y", exact=True).click()
    link = copied(first, "Copy link")
    assert link.endswith("page.html?explorer=view&a=1.5&b=10&c=y")
    settle(first)  # Chromium sometimes crashes a tab that is left while its worker starts.
    page.goto(link)
    expect(page.locator(".cx-readout").first).to_contain_text("a=1.5 b=10 c=y", timeout=120_000)


@pytest.mark.parametrize("value", [HOSTILE, "__import__('os')", "1.7", "", "constructor"])
def test_a_link_s_value_must_be_one_of_the_control_s(page, value):
    page.goto(f"{page.url}?explorer=view&a={value}&b=20&unknown=1")
    expect(page.locator(".cx-readout").first).to_contain_text("a=1 b=20 c=x")
    expect(page.locator(".cx-note").first).to_contain_text("The link's value for A is not on offer")
    assert not page.workers and not page.locator("article img").count()


def test_without_a_clipboard_the_text_is_shown(page):
    page.evaluate("() => { navigator.clipboard.writeText = () => Promise.reject(); }")
    explorers(page)[0].get_by_role("button", name="Copy link").click()
    expect(page.locator("article textarea")).to_have_value(re.compile("explorer=view&a=1&"))


def test_a_view_that_needs_more_than_numpy_stays_precomputed(page):
    explorer = explorers(page)[2]
    expect(explorer).to_contain_text("precomputed, because the figure needs scipy")
    move(explorer, 0, 1)
    expect(explorer.locator(".cx-value")).to_have_text("4")
    assert "[6]" in plotted(explorer) and page.evaluate("typeof cxPiece") == "undefined"
    assert "scipy_view(\n    n=4,\n)" in copied(explorer, "Copy Python")


def remove_runtime(folder):
    shutil.rmtree(folder / "runtime")


def damage_runtime(folder):
    for script in folder.glob("runtime/*.js"):
        if script.read_text().startswith('cxPiece("pyodide.asm.wasm", 1,'):
            script.write_text('cxPiece("pyodide.asm.wasm", 1, "AAAA");')


@pytest.mark.parametrize("spoil", [remove_runtime, damage_runtime, None])
def test_without_python_the_precomputed_positions_work(browser, html, bare_site, tmp_path, spoil):
    site = bare_site
    if spoil:
        site = shutil.copytree(html.parents[1], tmp_path / "html")
        spoil(site / "_static" / "coexist")
    with open_page(browser, site / "book" / "page.html")[0] as page:
        first = explorers(page)[0]
        if spoil:
            move(first, 1, 8, "b=20")
        else:
            move(first, 1, 1, "b=20")
        why = {remove_runtime: "its files could not be loaded", None: "built without it"}
        expect(first).to_contain_text("precomputed, because Python is not running")
        expect(first.locator(".cx-note")).to_contain_text(why.get(spoil, "may move others"))
        move(first, 0, 1, "a=2 b=20 c=x")
        first.get_by_role("button", name="y", exact=True).click()
        expect(first).to_contain_text("a=1 b=10 c=y")
        expect(first.locator("input").first).to_have_value("0")


#: Python never gets its files, so its start lasts until the test ends it.
STALL = "Worker.prototype.postMessage = () => {}"


def begin_a_start(page, html):
    page.context.set_default_timeout(120_000)
    page.goto(html.as_uri())
    assert notices(page).count() == 0
    page.evaluate(f"() => {{ {STALL} }}")
    move(explorers(page)[0], 0, 1)
    expect(page.locator(".cx-activity").first).to_contain_text("Starting Python", timeout=120_000)
    return page


def notices(page):
    expect(page.locator(".cx-explorer [data-drawn]")).to_have_count(3, timeout=120_000)
    return page.locator(".cx-notice")


def test_after_a_crash_during_its_start_python_waits_to_be_asked(browser, html):
    with crashable(browser) as (second, crash):
        page = begin_a_start(second.new_page(), html)
        page.evaluate("history.replaceState(null, '', '?explorer=view&a=1.5&b=11')")
        page = crash(page)
        expect(notices(page)).to_have_count(2)  # The third explorer never uses Python.
        move(explorers(page)[1], 0, 1, "n=4")
        assert page.evaluate("typeof cxPiece") == "undefined"

        page.reload()
        expect(notices(page).first).to_contain_text("crashed while Python was starting")
        expect(notices(page).first).to_be_in_viewport()
        expect(page.locator(".cx-readout").first).to_contain_text("a=1 b=10")
        assert page.evaluate("typeof cxPiece") == "undefined"

        notices(page).last.get_by_role("button", name="Try Python again").click()
        expect(page.locator(".cx-readout").first).to_contain_text("a=1.5 b=11", timeout=120_000)
        assert notices(page).count() == 0
        assert page.evaluate("sessionStorage.getItem('cx-starting')") is None


def test_a_second_tab_and_a_reload_during_a_start_are_no_crash(browser, html):
    with browser.new_context() as context:
        page = begin_a_start(context.new_page(), html)
        with page.expect_popup() as opened:
            page.evaluate("void open(location.href)")  # The new tab gets a copy of sessionStorage.
        assert notices(opened.value).count() == 0
        page.reload()
        assert notices(page).count() == 0


def test_a_reload_during_a_start_is_no_crash_in_another_browser(tab, html):
    with serve(html.parents[1]) as address:
        tab.visit(f"{address}/book/page.html")
        tab.wait_for(".cx-explorer [data-drawn]")
        tab.run(STALL)
        tab.find("input[aria-label=A]").send_keys(ARROW_RIGHT)
        assert tab.run("return sessionStorage.getItem('cx-starting')")
        tab.driver.refresh()
        tab.wait_for(".cx-explorer [data-drawn]")
        assert "crashed" not in tab.find(".cx-controls").text


def test_storage_that_throws_does_not_keep_python_from_starting(browser, html):
    with browser.new_page() as page:
        page.add_init_script("""Object.defineProperty(window, "sessionStorage", {
            get() { throw new Error("Denied"); },
        })""")
        errors = []
        page.on("pageerror", lambda error: errors.append(error.stack))
        begin_a_start(page, html)
        assert not [stack for stack in errors if "coexist" in stack]


def test_an_explanation_dims_the_figure_and_text_stays_text(page):
    first = explorers(page)[0]
    for part in ".cx-title", ".xtitle", ".cx-legend", ".cx-readout", ".cx-choice >> xpath=..":
        expect(first.locator(part)).to_contain_text(HOSTILE)
    expect(page.locator("article td")).to_contain_text(HOSTILE)
    first.locator("input").first.press("End")
    expect(first.locator(".cx-explanation")).to_have_text(f"Out of reach {HOSTILE}")
    expect(first.locator(".cx-plot")).to_have_css("opacity", "0.25")
    expect(page.locator("article img")).to_have_count(0)


def test_a_screen_reader_gets_the_caption_and_the_hidden_description(page, html):
    figure = explorers(page)[0].get_by_role("figure", name=f"See {HOSTILE}")
    expect(figure.locator("figcaption")).to_be_visible()
    assert f"Drawn {HOSTILE}" in figure.aria_snapshot()
    assert figure.locator(".cx-alt").bounding_box()["width"] == 1
    expect(figure.get_by_role("img").first).to_have_accessible_name(". ".join([HOSTILE] * 3))
    assert "JavaScript. Drawn &lt;img" in html.read_text("utf-8")


def test_the_ticks_of_a_logarithmic_axis_have_one_form(page):
    ticks = {
        (0.9, 1100): "1 10 100 1000",
        (0.04, 1.1): "0.05 0.1 0.2 0.5 1",
        (9e-5, 11): "10^−4 10^−3 10^−2 10^−1 10^0 10^1",
        (4e-9, 3e-8): "5×10^−9 1×10^−8 2×10^−8",
    }
    frame = Figure(*(Panel(ylog=True).line([0, 1], ends) for ends in ticks)).to_json()
    draw = "(at, frame) => cxCanvas(cxElement(at, 'figure', 'cx-canvas')).draw(frame)"
    page.locator("article.bd-article").evaluate(draw, frame)
    plots = page.locator(".cx-canvas").last.locator(".cx-plot").all()
    for plot, wanted in zip(plots, ticks.values(), strict=True):
        labels = [
            tick.get_attribute("data-unformatted") for tick in plot.locator(".ytick text").all()
        ]
        assert " ".join(labels).replace("<sup>", "^").replace("</sup>", "") == wanted


def test_figures_follow_the_theme(page):
    light = plotted(explorers(page)[0])
    page.evaluate("document.documentElement.dataset.theme = 'dark'")
    assert plotted(explorers(page)[0]) != light
    expect(page.locator(".xtitle")).to_have_css("fill", "rgb(221, 226, 232)")
    expect(page.locator(".text_html").first).to_have_css("background-color", "rgba(0, 0, 0, 0)")
