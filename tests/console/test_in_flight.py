"""The operator changes a simulated flight from the page."""

import math

import pytest

from tests.console.rig import metres, place, wait_for

JOB = {"far": (400, 0), "corner": (400, 400), "last": (0, 400)}


@pytest.fixture
def seat(sit, rig, console):
    """The zone lies two long legs ahead, so that a slow browser is still in time."""
    rig.load(JOB, keep_order=True)
    rig.launch()
    rig.clock.speedup = 1
    with sit(console) as seat:
        seat.sees("#banner", "Route confirmed on the drone")
        yield seat


def test_the_drone_flies_to_a_clicked_stop_and_round_a_drawn_zone(seat, rig):
    seat.click(60, 470)
    seat.press("Add stop")
    seat.sees("#stops", "stop-1")
    seat.press("No-fly area")
    corners = [(260, 360), (260, 440), (180, 440), (180, 360)]
    for corner in [*corners, corners[0]]:
        seat.click(*corner)
    seat.sees("#zones", "zone-1")
    drawn = [metres(*corner) for corner in rig.status.zones[0].polygon]
    assert all(math.dist(*pair) < 2 for pair in zip(drawn, corners, strict=True))
    rig.settle()
    rig.land()
    seat.sees("#counts", "0 to fly · 4 visited")
    assert rig.nearest_m((60, 470)) < 5
    assert rig.nearest_m((400, 0)) < 5 and rig.nearest_m((400, 400)) < 5
    track = [metres(fix.lat, fix.lon) for fix in rig.vehicle.track(0.2)]
    assert not [spot for spot in track if 180 < spot[0] < 260 and 360 < spot[1] < 440]
    assert rig.nearest_m((220, 400)) < 70  # it went round, and not by another way


def test_replacing_the_job_in_flight_needs_a_yes(seat, rig):
    lat, lon = place(300, 100)
    text, revision = f"name,lat,lon\nclinic,{lat},{lon}\n", rig.status.revision
    seat.drop("new.csv", text)
    seat.sees("#question", "Replace the job in flight?")
    seat.press("Cancel")
    seat.drop("new.csv", text)
    seat.page.get_by_role("button", name="Replace the job").wait_for()
    assert rig.status.revision == revision
    seat.press("Replace the job")
    wait_for(lambda: [stop.id for stop in rig.status.stops] == ["clinic"])
    assert math.dist(metres(rig.stop("clinic").lat, rig.stop("clinic").lon), (300, 100)) < 0.1
