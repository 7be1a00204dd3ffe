"""The browser, and a rig with a console."""

import os
import shutil
from contextlib import contextmanager

import pytest
from playwright.sync_api import sync_playwright

from tests.console.rig import Rig, running_console
from tests.console.seat import Seat

BROWSERS = ("chromium", "chromium-browser", "google-chrome")
OFFLINE = (
    *("--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync"),
    *("--disable-background-networking", "--disable-component-update"),
)


@pytest.fixture(scope="package")
def browser():
    path = next(filter(None, map(shutil.which, BROWSERS)), None)
    if path is None:
        give_up = pytest.fail if "CI" in os.environ else pytest.skip
        give_up("no Chromium on PATH; install it, as with `apt-get install chromium`")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=OFFLINE)


@pytest.fixture
def sit(browser):
    """Opens a page. No page may throw, or ask anybody but its console and `also` for anything."""

    @contextmanager
    def open_page(address, also=(), **options):
        with browser.new_context(viewport={"width": 1280, "height": 800}, **options) as context:
            seat = Seat(context, address)
            yield seat
        assert not seat.faults
        allowed = (address.partition("#")[0], *also)
        assert not [url for url in seat.requests if not url.startswith(allowed)]

    return open_page


@pytest.fixture(scope="module")
def rig(tmp_path_factory):
    with Rig(tmp_path_factory.mktemp("rig")) as rig:
        yield rig


@pytest.fixture(scope="module")
def console(rig):
    with running_console(*rig.endpoints) as address:
        yield address
