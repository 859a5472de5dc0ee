"""Drives WebKitGTK and Firefox as Linux distributions ship them, which Playwright cannot.

Selenium drives WebKit. Mozilla's Marionette client drives Firefox, since Selenium would need
geckodriver, which Debian lacks. Both libraries are installed on Linux only.
"""

import contextlib
import functools
import os
import shutil
import socket
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

from .browser import DESKTOP

ARROW_LEFT, ARROW_RIGHT = "\ue012", "\ue014"  # WebDriver's codes for the keys
_WEBKIT_START_S, _WEBKIT_STARTS = 30, 4  # The wait for one start, and the most starts.


class NotInstalled(Exception):
    """A browser is missing. The message says what to install."""


class Tab(NamedTuple):
    """What the two libraries have in common."""

    driver: Any
    visit: Callable[[str], None]
    #: Runs the body of a JavaScript function, and returns its result.
    run: Callable[[str], Any]

    def find(self, selector: str) -> Any:
        """The first element that a CSS selector matches. It has `click`, `send_keys` and `text`."""
        return self.driver.find_element("css selector", selector)

    def wait_for(self, selector: str) -> None:
        """Wait until a CSS selector matches an element."""
        deadline = time.monotonic() + 300  # WebKit is slow to start Python on a busy machine.
        while not self.driver.find_elements("css selector", selector):
            if time.monotonic() > deadline:
                raise TimeoutError(f"The page never showed {selector}.")
            time.sleep(0.2)


def _program(package: str, *names: str) -> str:
    """The path of the first of `names` that is installed."""
    path = next(filter(None, map(shutil.which, names)), None)
    if path is None or sys.platform != "linux":
        raise NotInstalled(f"it needs Linux, and the package {package}")
    return path


@contextlib.contextmanager
def _no_network() -> Iterator[dict[str, Any]]:
    """WebDriver's settings for a proxy that refuses every request. Loopback goes past the proxy."""
    with socket.socket() as refusing:
        refusing.bind(("127.0.0.1", 0))
        proxy = f"127.0.0.1:{refusing.getsockname()[1]}"
        proxies = {"httpProxy": proxy, "sslProxy": proxy}
        yield {"proxyType": "manual", "noProxy": ["127.0.0.1"], **proxies}


@contextlib.contextmanager
def _virtual_screen() -> Iterator[str]:
    """The DISPLAY of a private X server, since WebKitGTK has no headless mode."""
    command = [_program("xvfb", "Xvfb"), "-displayfd", "1", "-screen", "0", "1600x1200x24"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        try:
            assert server.stdout is not None
            yield f":{int(server.stdout.readline())}"
        finally:
            server.terminate()


def _start_webkit(path: str, proxy: dict[str, Any], display: str) -> Any:
    """Selenium's driver. WebKit's own driver can wait for ever for a browser that starts slowly."""
    from selenium.webdriver import WebKitGTK, WebKitGTKOptions, WebKitGTKService
    from urllib3.exceptions import ProtocolError

    options = WebKitGTKOptions()
    options.set_capability("proxy", proxy)
    environment = os.environ | {"DISPLAY": display, "GDK_BACKEND": "x11"}
    for _ in range(_WEBKIT_STARTS):
        # Given the driver's path, Selenium skips its manager, which downloads and sends statistics.
        service = WebKitGTKService(path, env=environment)
        deadline = threading.Timer(_WEBKIT_START_S, lambda late: late.process.kill(), [service])
        deadline.start()
        try:
            with contextlib.suppress(ProtocolError):  # The deadline has ended the driver.
                return WebKitGTK(options, service)
        finally:
            deadline.cancel()
    raise TimeoutError(f"WebKit did not start in {_WEBKIT_STARTS} tries of {_WEBKIT_START_S} s.")


@contextlib.contextmanager
def webkit() -> Iterator[Tab]:
    """A tab of WebKitGTK, whose engine is Safari's."""
    path = _program("webkit2gtk-driver", "WebKitWebDriver")
    with (
        _no_network() as proxy,
        _virtual_screen() as display,
        _start_webkit(path, proxy, display) as driver,
    ):
        driver.set_window_size(*DESKTOP)
        yield Tab(driver, driver.get, driver.execute_script)


@contextlib.contextmanager
def firefox() -> Iterator[Tab]:
    """A tab of headless Firefox."""
    path = _program("firefox-esr", "firefox-esr", "firefox")
    from marionette_driver.marionette import Marionette

    with _no_network() as proxy, tempfile.TemporaryDirectory() as folder:
        driver = Marionette(
            app="fxdesktop", bin=path, port=0, headless=True, workspace=folder, gecko_log=folder
        )
        driver.instance.profile.restore = False  # Its own clean-up fails noisily as Python exits.
        try:
            driver.start_session({"proxy": proxy})
            driver.set_window_rect(width=DESKTOP[0], height=DESKTOP[1])
            run = functools.partial(driver.execute_script, sandbox=None)
            yield Tab(driver, driver.navigate, run)
        finally:
            driver.cleanup()
