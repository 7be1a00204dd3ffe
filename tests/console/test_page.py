"""What the operator can do and see, with the vehicle on the ground."""

import json
import math
import socket
from contextlib import ExitStack
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path
from threading import Thread

import pytest
from playwright.sync_api import expect

from tests.console.rig import metres, place, running_console, stops, wait_for

JOB = {"alpha": (200, 0), "bravo": (200, 300), "charlie": (-50, 300)}


@pytest.fixture
def seat(sit, rig, console):
    rig.client.set_zones([])
    rig.load(JOB)
    with sit(console, has_touch=True) as seat:
        seat.sees("#banner", "Route confirmed on the drone")
        yield seat


def is_near(stop, spot):
    return math.dist(metres(stop.lat, stop.lon), spot) < 2


def test_a_stop_is_dragged_put_back_made_urgent_and_removed(seat, rig):
    seat.drag(JOB["bravo"], (120, 200))
    wait_for(lambda: is_near(rig.stop("bravo"), (120, 200)))
    seat.press("Undo")
    wait_for(lambda: is_near(rig.stop("bravo"), JOB["bravo"]))
    seat.choose("bravo")
    seat.press("Mark urgent")
    seat.sees("#stops li:first-child", "bravoURGENT")
    seat.click(*JOB["charlie"])
    seat.press("Remove")
    seat.page.click("#yes")
    wait_for(lambda: rig.status.route == ("bravo", "alpha"))


def test_undo_leaves_alone_a_stop_that_has_changed_since(seat, rig):
    seat.drag(JOB["bravo"], (120, 200))
    seat.sees("#done", "Moved bravo.")
    rig.client.remove_stops(["bravo"])
    seat.press("Undo")
    seat.sees("#refusal", "Not undone: 'bravo' has been removed since")
    seat.click(100, 100)
    seat.press("Add stop")
    seat.sees("#done", "Added stop-1.")
    rig.client.add_stops(stops({"stop-1": (90, 90)}))
    seat.press("Undo")
    seat.sees("#refusal", "Not undone: 'stop-1' has been changed since")
    assert rig.stop("stop-1") and not rig.stop("bravo")


def test_a_finger_pans_over_a_stop_and_moves_only_the_chosen_one(seat, rig):
    revision, (x, y) = rig.status.revision, seat.pixel(*JOB["bravo"])
    seat.touch([(x, y)], [(x - 30, y + 30)], [(x - 60, y + 60)])
    assert seat.pixel(*JOB["bravo"]) == pytest.approx((x - 60, y + 60), abs=3)
    scale = seat.page.text_content("#scale")
    seat.touch([(300, 400), (600, 400)], [(350, 400), (550, 400)], [(400, 400), (500, 400)])
    expect(seat.page.locator("#scale")).not_to_have_text(scale)
    assert rig.status.revision == revision
    seat.press("Show everything")
    start, end = seat.pixel(*JOB["bravo"]), seat.pixel(150, 250)
    seat.touch([start])
    seat.sees("#card h2", "bravo")
    seat.touch([start], [end])
    wait_for(lambda: is_near(rig.stop("bravo"), (150, 250)))


def test_among_a_thousand_stops_a_drag_pans_and_any_stop_can_be_found(seat, rig):
    rig.client.pause()
    rig.client.load(stops({f"t{n}": (n // 40 * 10 - 50, n % 40 * 8) for n in range(1000)}))
    seat.sees("#counts", "1000 to fly")
    revision, (x, y) = rig.status.revision, seat.pixel(100, 160)
    seat.drag((100, 160), (100, 200))
    assert seat.pixel(100, 120) == pytest.approx((x, y), abs=3)
    seat.page.fill("#find", "T999")
    seat.choose("t999")
    seat.sees("#card h2", "t999")
    assert rig.status.revision == revision


def test_the_keyboard_alone_adds_a_stop_at_a_typed_position_and_draws_a_circle(seat, rig):
    keyboard = seat.page.keyboard

    def press(*keys):
        for key in keys:
            keyboard.press(key)

    press("Tab", "Tab", "Tab", "Enter", "Tab")
    keyboard.type("{:.6f}, {:.6f}\n".format(*place(80, 90)))
    assert is_near(wait_for(lambda: rig.stop("stop-1")), (80, 90))
    expect(seat.page.locator("#map")).to_be_focused()
    press("Tab", "Tab", "Tab", "Enter", "ArrowRight", "Enter", "ArrowUp", "Enter")
    (zone,) = wait_for(lambda: rig.status.zones)
    assert zone.radius_m == pytest.approx(
        40 * 100 / (seat.pixel(0, 100)[0] - seat.pixel(0, 0)[0]), abs=1.5
    )


def test_drawing_and_lifting_a_zone_leaves_another_clients_zone_alone(seat, rig):
    rig.client.set_zones([{"id": "fire", "center": place(80, 60), "radius_m": 9, "risk": 0.1}])
    (fire,) = rig.status.zones
    seat.press("No-fly circle")
    seat.click(*JOB["bravo"])
    seat.click(200, 260)
    seat.sees("#banner", "1 stop skipped")
    seat.click(200, 275)
    seat.press("Lift zone")
    seat.page.click("#yes")
    wait_for(lambda: rig.status.zones == (fire,))


def test_a_change_made_while_paused_is_shown_as_not_confirmed(seat, rig):
    seat.press("Pause updates")
    seat.sees("#banner", "Paused: route confirmed")
    seat.press("Add stops")
    seat.page.mouse.dblclick(*seat.pixel(100, 100))
    seat.sees("#banner", "NOT confirmed on the drone")
    seat.press("Resume updates")
    seat.sees("#banner", "Route confirmed on the drone4 stops to fly")
    seat.press("Re-plan")
    seat.sees("#reason", "re-plan was asked for")


@pytest.mark.parametrize(
    ("text", "cause"),
    [("name,lat,lon\na,47.39,8.54\nb,47.39,east\n", "line 3"), ("x" * 4_000_000, "bytes")],
    ids=["misspelt", "huge"],
)
def test_a_bad_file_shows_its_error_and_leaves_the_job_alone(seat, rig, tmp_path, text, cause):
    before = rig.status
    (tmp_path / "bad.csv").write_text(text)
    seat.page.set_input_files("#file", tmp_path / "bad.csv")
    for words in ("The job is unchanged", "bad.csv", cause):
        seat.sees("#notice", words)
    assert (rig.status.revision, rig.status.route) == (before.revision, before.route)


def test_the_downloaded_mission_is_what_the_vehicle_holds(seat, rig):
    with seat.page.expect_download() as download:
        seat.press("Download mission")
    items = json.loads(Path(download.value.path()).read_text())["mission"]["items"]
    saved = [degrees for item in items if item["command"] == 16 for degrees in item["params"][4:6]]
    held = [degrees for i in rig.vehicle.mission if i.command == 16 for degrees in (i.lat, i.lon)]
    assert len(saved) == 6 and saved == pytest.approx(held, abs=1e-7)


def test_a_stops_name_stays_text(seat, rig):
    name = "<b>roof</b> & <img src=x>"
    rig.client.add_stops(stops({name: (50, 50)}))
    seat.choose(name)
    seat.sees("#card h2", name)
    assert not seat.page.locator("#card b, #stops b, img[src=x]").count()


def test_a_lost_daemon_is_obvious_and_the_page_recovers_when_it_restarts(seat, rig):
    rig.kill_daemon()
    try:
        seat.sees("#banner", "No contact with the plannerThis picture is")
        expect(seat.page.locator("#stale")).to_be_visible()
        expect(seat.page.locator("#replan")).to_be_disabled()
    finally:
        rig.start_daemon()
    seat.sees("#banner", "Route confirmed on the drone3 stops to fly")
    seat.click(100, 100)
    seat.press("Add stop")
    seat.sees("#news", " added")


def test_the_page_outlives_a_restart_of_the_console_and_keeps_its_token(sit, rig, tmp_path):
    rig.load(JOB)
    (tmp_path / "token").write_text("a-token-of-some-length\n")
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    arguments = (*rig.endpoints, "--token-file", tmp_path / "token", "--port", port)
    with ExitStack() as first_run:
        address = first_run.enter_context(running_console(*arguments))
        with sit(address.partition("#")[0]) as seat:
            seat.sees("#banner", "A token is needed")
            seat.page.goto(address)
            seat.sees("#stops", "alpha")
            assert "token" not in seat.page.url
            rig.client.add_stops(stops({"delta": (50, 50)}))
            seat.sees("#news", "'delta' added")
            first_run.close()
            seat.sees("#banner", "No contact with the console")
            with running_console(*arguments):
                seat.sees("#banner", "Route confirmed")
                seat.page.reload()
                seat.sees("#news", "'delta' added")


def test_tiles_are_fetched_only_from_the_server_that_was_named(sit, rig):
    rig.load(JOB)
    asked = []

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            asked.append(self.path)
            self.send_error(404)

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        Thread(target=server.serve_forever, daemon=True).start()
        origin = f"http://127.0.0.1:{server.server_port}/"
        tiles = ("--tiles", origin + "{z}/{x}/{y}.png", "--tiles-credit", "Our survey")
        with running_console(*rig.endpoints, *tiles) as address, sit(address, [origin]) as seat:
            seat.sees("#credit", "Our survey")
            # Home's tile at zoom 18, by OpenStreetMap's formula.
            wait_for(lambda: "/18/137294/91776.png" in asked)
        server.shutdown()
