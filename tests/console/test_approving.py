"""The operator approves routes, and draws an area that is then searched."""

import pytest
from playwright.sync_api import expect

from tests.console.rig import Rig, stops, wait_for

MARKUP = "<b>roof</b>"


@pytest.fixture(scope="module")
def rig(tmp_path_factory):
    with Rig(tmp_path_factory.mktemp("rig"), "--approve") as rig:
        wait_for(lambda: (status := rig.status).ready and status.vehicles[0].home)
        yield rig


def approve_and_fly(seat, rig):
    seat.press("Approve")
    seat.sees("#banner", "Route confirmed on the drone")
    rig.launch()
    rig.land()


def test_a_stale_approval_is_refused_and_the_new_plan_is_approved_and_flown(sit, rig, console):
    rig.client.load(stops({"mast": (120, 0)}))
    with sit(console) as seat:
        seat.sees("#banner", "A new route waits for your approval")
        seat.sees("#proposal", "Adds mast.")
        expect(seat.page.locator("#approve")).to_be_enabled()
        with seat.picture_frozen():
            rig.client.add_stops(stops({MARKUP: (120, 90)}))
            seat.press("Approve")
            seat.sees("#refusal", "Not approved: the job or its conditions have changed")
        seat.sees("#proposal", MARKUP)
        assert rig.status.vehicles[0].uploads == 0 and not seat.page.locator("#proposal b").count()
        approve_and_fly(seat, rig)
        seat.sees("#counts", "0 to fly · 2 visited")
    assert rig.nearest_m((120, 0)) < 5 and rig.nearest_m((120, 90)) < 5


def test_a_drawn_area_is_covered(sit, rig, console):
    rig.client.load(stops({"corner": (-150, 200)}))
    with sit(console) as seat:
        seat.sees("#proposal", "Adds corner.")
        seat.press("Search area")
        seat.page.fill("#swath", "40")
        for corner in [(-60, 60), (-60, 180), (-140, 180), (-140, 60)]:
            seat.click(*corner)
        seat.press("Finish area")
        seat.sees("#areas", "area-10% searched")
        seat.sees("#proposal", "Adds search lines.")
        approve_and_fly(seat, rig)
        (area,) = rig.status.areas
        assert area.swath_m == 40 and area.covered_percent > 95
        seat.sees("#areas", f"{int(area.covered_percent)}% searched")
    assert all(rig.nearest_m((north, east)) < 24 for north in (-65, -135) for east in (70, 170))
