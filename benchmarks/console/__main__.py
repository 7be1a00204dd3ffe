"""How many frames a second the console's map draws while it is dragged, with 5,000 stops."""

import argparse
import sys
import time
from pathlib import Path
from random import Random
from tempfile import TemporaryDirectory

import numpy as np
import psutil
from playwright.sync_api import sync_playwright

from benchmarks.common.tables import add_write_option, markdown, publish
from planner.api.replies import Status
from tests.console.rig import running_console
from tests.console.seat import Seat, launch_chromium
from tests.console.stage import Stage, status, stop

STOPS = 5_000
SIDE_M, BAND_M = 3_000, 70

# Moves the pressed pointer once a frame, and gives the time between frames.
DRAG = """async (seconds) => {
    const map = document.querySelector("#map");
    const times = [await new Promise(requestAnimationFrame)];
    while (times.at(-1) - times[0] < 1000 * seconds) {
        const turn = (times.at(-1) - times[0]) / 500;
        const at = { clientX: 450 + 80 * Math.sin(turn), clientY: 480 - 80 * Math.cos(turn) };
        map.dispatchEvent(new PointerEvent("pointermove", { pointerId: 1, ...at }));
        times.push(await new Promise(requestAnimationFrame));
    }
    return times.slice(1).map((time, index) => time - times[index]);
}"""


def crowded_status() -> Status:
    """Random stops, flown to and fro in bands."""
    random = Random(1)
    spots = [(random.uniform(0, SIDE_M), random.uniform(0, SIDE_M)) for _ in range(STOPS)]
    spots.sort(key=lambda spot: (band := spot[0] // BAND_M, spot[1] * (-1) ** band))
    return status([stop(f"s{n}", spot, arrival_s=n) for n, spot in enumerate(spots)])


def browser_cpu_s() -> float:
    children = psutil.Process().children(recursive=True)
    return sum(sum(each.cpu_times()[:2]) for each in children if "chrom" in each.name())


def drag(seat: Seat, seconds: float) -> list[str]:
    seat.page.mouse.move(450, 400)
    seat.page.mouse.down()
    place, cpu_s = seat.page.text_content("#pointer"), browser_cpu_s()
    gaps_ms = np.array(seat.page.evaluate(DRAG, seconds))
    cpu_s = browser_cpu_s() - cpu_s
    seat.page.mouse.up()
    seat.page.mouse.move(450, 400)
    if seat.page.text_content("#pointer") == place or seat.faults:
        sys.exit(f"the map did not move: {seat.faults}")
    figures = 1000 / gaps_ms.mean(), np.percentile(gaps_ms, 95), 1000 * cpu_s / len(gaps_ms)
    return [f"{figure:.0f}" for figure in figures]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=8, help="how long each drag lasts")
    add_write_option(parser)
    args = parser.parse_args()
    rows = []
    with TemporaryDirectory() as folder, Stage(Path(folder)) as stage, sync_playwright() as driver:
        stage.show(crowded_status())
        browser = launch_chromium(driver, sys.exit)
        with running_console(*stage.endpoints) as address:
            seat = Seat(browser.new_context(viewport={"width": 1280, "height": 800}), address)
            seat.sees("#counts", f"{STOPS} to fly")
            for view, zooms in (("all 5,000 stops", 0), ("a part, ten times nearer", 5)):
                for _ in range(zooms):
                    seat.press("Zoom in")
                time.sleep(1)
                rows.append([view, *drag(seat, args.seconds)])
        browser.close()
    header = ["In view", "Frames a second", "95% of frames within, ms", "Browser CPU a frame, ms"]
    publish("panning", markdown(header, rows), args.write)


if __name__ == "__main__":
    main()
