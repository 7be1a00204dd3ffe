"""The browser, and a rig with a console."""

import os
from contextlib import contextmanager

import pytest
from playwright.sync_api import sync_playwright

from tests.console.rig import Rig, running_console
from tests.console.seat import Seat, launch_chromium
from tests.console.stage import Stage, status


@pytest.fixture(scope="package")
def browser():
    with sync_playwright() as playwright:
        give_up = pytest.fail if "CI" in os.environ else pytest.skip
        yield launch_chromium(playwright, give_up)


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


@pytest.fixture(scope="package")
def stage(tmp_path_factory):
    with Stage(tmp_path_factory.mktemp("stage")) as stage:
        yield stage


@pytest.fixture(scope="package")
def stage_console(stage):
    with running_console(*stage.endpoints) as address:
        yield address


@pytest.fixture
def staged(sit, stage, stage_console):
    """A seat before the stage, on which one drone flies three stops."""
    stage.orders, stage.answers = [], []
    stage.show(status())
    with sit(stage_console) as seat:
        seat.sees("#banner", "Route confirmed on the drone3 stops to fly.")
        seat.press("Show everything")
        yield seat
