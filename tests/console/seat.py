"""The operator's seat: a browser page, used only as a person could use it."""

import shutil
from contextlib import contextmanager

from playwright.sync_api import expect

from tests.console.rig import PATIENCE_S, metres, wait_for

BROWSERS = ("chromium", "chromium-browser", "google-chrome")
OFFLINE = (
    *("--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync"),
    *("--disable-background-networking", "--disable-component-update"),
)

expect.set_options(timeout=PATIENCE_S * 1000)


def launch_chromium(playwright, give_up):
    path = next(filter(None, map(shutil.which, BROWSERS)), None)
    if path is None:
        give_up("no Chromium on PATH; install it, as with `apt-get install chromium`")
    return playwright.chromium.launch(executable_path=path, args=OFFLINE)


class Seat:
    """`requests` is every address that the page has asked for, and `faults` its scripts' errors."""

    def __init__(self, context, address):
        self.requests, self.faults = [], []
        self.page = page = context.new_page()
        page.set_default_timeout(PATIENCE_S * 1000)
        page.on("request", lambda request: self.requests.append(request.url))
        page.on("pageerror", self.faults.append)
        page.on("console", lambda m: "Content Security" in m.text and self.faults.append(m.text))
        page.goto(address)

    def sees(self, selector, text):
        expect(self.page.locator(selector)).to_contain_text(text)

    def sees_colour(self, spot, colour):
        """Within four pixels of a spot on the map."""
        script = """([x, y, colour]) => {
            const map = document.querySelector("#map"), top = map.getBoundingClientRect().top;
            const { data } = map.getContext("2d").getImageData(x - 4, y - top - 4, 9, 9);
            const matches = (at) => colour.every((value, i) => Math.abs(data[at + i] - value) < 6);
            return data.some((_, at) => at % 4 === 0 && matches(at));
        }"""
        wait_for(lambda: self.page.evaluate(script, [*self.pixel(*spot), colour]))

    @contextmanager
    def picture_frozen(self):
        """The page hears of no change, as in the moment before it would."""
        polls = []

        def without_status(route):
            route.fulfill(json=route.fetch().json() | {"status": None})
            polls.append(route)

        self.page.route("**/api/update*", without_status)
        wait_for(lambda: self.page.title() and polls)
        yield
        self.page.unroute_all(behavior="wait")

    def press(self, name):
        self.page.get_by_role("button", name=name, exact=True).click()

    def choose(self, stop):
        self.page.locator("#stops button", has_text=stop).click()

    def pixel(self, north_m, east_m):
        """Where a spot is on screen, judging by the position shown under the mouse."""
        (north_1, east_1), (north_2, east_2) = self._under(520, 300), self._under(620, 400)
        return (
            520 + 100 * (east_m - east_1) / (east_2 - east_1),
            300 + 100 * (north_m - north_1) / (north_2 - north_1),
        )

    def click(self, *spot):
        self.page.mouse.click(*self.pixel(*spot))

    def drag(self, start, end):
        start, end, mouse = self.pixel(*start), self.pixel(*end), self.page.mouse
        mouse.move(*start)
        mouse.down()
        mouse.move(*end, steps=4)
        mouse.up()

    def touch(self, *steps):
        """Each step is the pixel of every finger."""
        session = self.page.context.new_cdp_session(self.page)
        kinds = ["touchStart", *["touchMove"] * (len(steps) - 1), "touchEnd"]
        for kind, fingers in zip(kinds, [*steps, []], strict=True):
            points = [{"x": x, "y": y, "id": number} for number, (x, y) in enumerate(fingers)]
            session.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": points})

    def drop(self, name, text):
        script = """([name, text]) => {
            const transfer = new DataTransfer();
            transfer.items.add(new File([text], name));
            return transfer;
        }"""
        transfer = self.page.evaluate_handle(script, [name, text])
        self.page.dispatch_event("#map", "drop", {"dataTransfer": transfer})

    def _under(self, x, y):
        self.page.mouse.move(x, y)
        return metres(*map(float, self.page.text_content("#pointer").split(",")))
