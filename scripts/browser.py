"""Drives the built book and JupyterLab in Chromium, for previews, tests and benchmarks."""

import contextlib
import functools
import http.server
import json
import os
import secrets
import shutil
import socket
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import jupytext
from playwright.sync_api import Browser, Error, Locator, Page, sync_playwright

from .refresh import METADATA

DESKTOP, PHONE = (1400, 900), (375, 750)


def find_chromium() -> str | None:
    """The browser named by the environment variable CHROMIUM, or else one on the PATH."""
    names = [os.environ["CHROMIUM"]] if "CHROMIUM" in os.environ else None
    found = map(shutil.which, names or ["chromium", "chromium-browser", "google-chrome"])
    return next(filter(None, found), None)


@contextlib.contextmanager
def chromium() -> Iterator[Browser]:
    """A headless browser."""
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=find_chromium())
        with contextlib.closing(browser):
            yield browser


@contextlib.contextmanager
def crashable(browser: Browser) -> Iterator[tuple[Browser, Callable[[Page], Page]]]:
    """A second browser, and a function that crashes its one page's process and reloads the tab.

    Playwright gives up a crashed page, so the function returns the tab through a new connection.
    The page must have no routes, since the first connection would never answer them.
    """
    kind = browser.browser_type
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]

    def crash(page: Page) -> Page:
        session = page.context.new_cdp_session(page)
        with page.expect_event("crash"), contextlib.suppress(Error):
            page.goto("chrome://crash")
        session.send("Page.reload")
        connection = kind.connect_over_cdp(f"http://127.0.0.1:{port}", timeout=120_000)
        [reloaded] = (each for context in connection.contexts for each in context.pages)
        reloaded.set_default_timeout(120_000)
        return reloaded

    arguments = [f"--remote-debugging-port={port}"]
    with kind.launch(executable_path=find_chromium(), args=arguments) as second:
        yield second, crash


class _QuietHandler(http.server.SimpleHTTPRequestHandler):
    def log_message(self, *_: Any) -> None:
        pass


@contextlib.contextmanager
def serve(folder: Path) -> Iterator[str]:
    """The address of a plain web server for `folder`, on loopback."""
    handler = functools.partial(_QuietHandler, directory=str(folder))
    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        server.socket.listen(128)  # A page asks for all of its runtime at once.
        threading.Thread(target=server.serve_forever).start()
        try:
            yield f"http://127.0.0.1:{server.server_port}"
        finally:
            server.shutdown()


def open_page(browser: Browser, address: Path | str, **context: Any) -> tuple[Page, list[str]]:
    """Open a built page, by its path or URL, and wait for its figures and maths.

    Returns:
        The page, and a list that gathers its errors and its outside requests, which are blocked.
    """
    address = address.resolve().as_uri() if isinstance(address, Path) else address
    context.setdefault("viewport", {"width": DESKTOP[0], "height": DESKTOP[1]})
    page = browser.new_page(permissions=["clipboard-read", "clipboard-write"], **context)
    site = "/".join(address.split("/")[:3]) + "/"
    faults: list[str] = []
    page.route(lambda url: url.startswith("http") and not url.startswith(site), lambda r: r.abort())
    page.on("requestfailed", lambda request: faults.append(f"Request failed: {request.url}"))
    page.on("pageerror", lambda error: faults.append(str(error)))
    page.on("console", lambda line: faults.append(line.text) if line.type == "error" else None)
    page.goto(address, timeout=120_000)
    page.wait_for_function(
        """() => [...document.querySelectorAll('.cx-figure')]
            .every(figure => figure.querySelector('[data-drawn]'))"""
    )
    page.evaluate("async () => { await window.MathJax?.startup?.promise; }")
    return page, faults


def settle(explorer: Locator) -> None:
    """Wait until an explorer of a built page shows the answer to its last move."""
    explorer.locator(".cx-canvas:not(.cx-busy)").wait_for(timeout=120_000)


def copied(explorer: Locator, button: str) -> str:
    """Press one of an explorer's buttons, and return what it put on the clipboard."""
    explorer.get_by_role("button", name=button).click()
    explorer.get_by_role("button", name=button).wait_for(state="detached")
    return str(explorer.evaluate("() => navigator.clipboard.readText()"))


def resize(page: Page, size: tuple[int, int]) -> None:
    """Change the window's size, and wait for the figures to follow."""
    page.set_viewport_size({"width": size[0], "height": size[1]})
    page.wait_for_function(
        """() => [...document.querySelectorAll('.cx-plot')]
            .every(plot => !plot.clientWidth || plot.layout.width === plot.clientWidth)"""
    )


def drag(page: Page, handle: Locator, track: Locator, fraction: float) -> None:
    """Drag a slider's handle to a fraction of its track, and release it."""
    handle.evaluate("element => element.scrollIntoView({block: 'center', behavior: 'instant'})")
    handle.hover()
    box = track.bounding_box()
    assert box is not None
    page.mouse.down()
    page.mouse.move(box["x"] + fraction * box["width"], box["y"] + box["height"] / 2, steps=3)
    page.mouse.up()


@contextlib.contextmanager
def jupyterlab(browser: Browser, notebook: Path) -> Iterator[Page]:
    """Run a copy of `notebook` (in any Jupytext format) in a private JupyterLab on loopback."""
    with tempfile.TemporaryDirectory() as temporary:
        home, token = Path(temporary), secrets.token_hex()
        copy = jupytext.read(notebook)
        copy.metadata = METADATA
        jupytext.write(copy, home / "copy.ipynb")
        folders = ("JUPYTER_RUNTIME_DIR", "JUPYTER_CONFIG_DIR", "JUPYTERLAB_WORKSPACES_DIR")
        command = [sys.executable, "-m", "jupyterlab", "--no-browser", "--allow-root"]
        command += ["--ip=127.0.0.1", "--port=0", "--expose-app-in-browser"]
        command += ["--LabApp.news_url=None", "--LabApp.extension_manager=readonly"]
        command += ["--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate"]
        environment = os.environ | dict.fromkeys(folders, temporary) | {"JUPYTER_TOKEN": token}
        log = home / "server.log"
        with log.open("w") as output:
            server = subprocess.Popen(command, cwd=home, env=environment, stderr=output)
        try:
            port = _wait_for_port(home, server, log)
            with browser.new_page(viewport={"width": DESKTOP[0], "height": 1400}) as page:
                page.set_default_timeout(120_000)
                page.goto(f"http://127.0.0.1:{port}/lab/tree/copy.ipynb?token={token}")
                page.wait_for_function(
                    """() => window.jupyterapp?.shell.currentWidget
                        ?.sessionContext?.session?.kernel?.status === 'idle'"""
                )
                page.evaluate("void jupyterapp.commands.execute('notebook:run-all-cells')")
                yield page
        finally:
            server.terminate()
            server.wait()


def _wait_for_port(home: Path, server: subprocess.Popen[bytes], log: Path) -> int:
    deadline = time.monotonic() + 120
    while server.poll() is None and time.monotonic() < deadline:
        if "is running at" in log.read_text():
            return int(json.loads(next(home.glob("jpserver-*.json")).read_text())["port"])
        time.sleep(0.1)
    raise RuntimeError(f"JupyterLab did not start:\n{log.read_text()}")


def plotted(explorer: Locator) -> str:
    """What plotly holds for an explorer after the next repaint, with any explanation."""
    script = """async root => {
        await new Promise(done => requestAnimationFrame(() => setTimeout(done)));
        const plots = [...root.querySelectorAll('.cx-plot')];
        return JSON.stringify([
            plots.map(plot => [plot.data, plot.layout.shapes, plot.layout.annotations]),
            root.querySelector('.cx-explanation')?.textContent,
        ]);
    }"""
    return str(explorer.evaluate(script))
