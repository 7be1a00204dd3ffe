"""What the page says of each state of the daemon."""

import pytest
from playwright.sync_api import expect

from planner.actions import Action
from planner.api import events, replies
from tests.console.rig import place
from tests.console.stage import SPOTS, alert, drone, route, status, stop, zone

MARKUP = "<b>vehicle</b> & <img src=x>"
BLUE, AMBER = (11, 79, 208), (255, 210, 63)
STOPS = [*map(stop, SPOTS)]
HELD = route(STOPS)


def test_the_held_route_is_drawn_and_timed_with_the_proposal_beside_it(staged, stage):
    unsent = "its route is not on vehicle 1 yet: writing is paused"
    new = stop("delta", (80, -200), arrival_s=None, reason=unsent)
    changes = {"plan_id": "7-a", "added": ("delta",), "dropped": ("charlie",)}
    proposed = route([new, STOPS[1], STOPS[0]], 250, 61, replies.ProposedRoute, **changes)
    fields = {"proposed": proposed, "confirmed": False, "path": proposed.path}
    stage.show(status([*STOPS, new], [drone(HELD, **fields)], paused=True))
    staged.sees("#banner", "Paused")
    staged.page.reload()
    staged.sees("#banner", "Paused: route NOT confirmed")
    staged.sees("#vehicles", "At landing55%")
    staged.sees("#vehicles", "Lands in5:00")
    staged.sees("#legend", "On the droneProposed")
    staged.sees("#proposal", "Adds delta. Drops charlie. Changes the order.")
    staged.sees("#proposal", "Lands in 4:10, 50 s sooner. 61% at landing, against 55%.")
    staged.sees_colour((130, 300), BLUE)
    staged.sees_colour((20, -50), AMBER)
    staged.choose("delta")
    staged.sees("#card", "Waiting: its route is not on drone 1 yet: updates are paused.")


def test_the_banner_is_green_only_while_the_drone_simply_flies_the_job(staged, stage):
    banner = staged.page.locator("#banner")
    expect(banner).to_have_attribute("data-tone", "good")
    cases = {
        "The pilot has the drone": status(vehicles=[drone(HELD, phase="piloted")]),
        "The drone is returning": status(vehicles=[drone(route([], 42), phase="returning")]),
        "on a fixed mission": status(vehicles=[drone(HELD, phase="unchangeable")]),
        "1 alert": status(alerts=[alert("gauge", "the gauge is stuck")]),
        "Advice only": status(advise=True),
    }
    for words, state in cases.items():
        stage.show(state)
        staged.sees("#banner", words)
        expect(banner).to_have_attribute("data-tone", "waiting")
    expect(staged.page.locator("#pause")).to_be_hidden()


def test_every_alert_is_shown_while_it_stands_and_a_hazard_takes_the_banner(staged, stage):
    hazard = alert("reserve", "vehicle 1 will land with 4%", 1, hazard=True)
    others = [alert("skipped", f"no drone can fly {MARKUP!r}"), alert("log", "the log has stalled")]
    stage.show(status(alerts=[hazard, *others], advise=True))
    staged.sees("#banner", "HAZARDDrone 1 will land with 4%. Advice only.")
    expect(staged.page.locator("#hazard")).to_be_visible()
    stage.publish(events.Alert(message="vehicle 1 will land with 5%"))
    staged.sees("#news", "5%")
    lines = ["Drone 1 will land with 4%.", f"No drone can fly {MARKUP!r}.", "The log has stalled."]
    expect(staged.page.locator("#alerts li")).to_have_text(lines)
    stage.show(status())
    staged.sees("#banner", "Route confirmed")
    assert not staged.page.locator("#alerts:visible, #hazard:visible").count()


def test_all_silent_drones_are_named_and_none_has_times(staged, stage):
    silent = {"connected": False, "phase": "silent"}
    fleet = [drone(HELD, **silent), *(drone(route([]), number, **silent) for number in (2, 3))]
    stage.show(status(vehicles=fleet))
    staged.sees("#banner", "No contact with drones 1, 2, 3")
    expect(staged.page.locator(".silent .finish")).to_have_text(["\N{EN DASH}"] * 3)
    expect(staged.page.locator("#stops .when")).to_have_text([""] * 3)


@pytest.mark.parametrize("size", [(1280, 800), (768, 1024)])
def test_three_drones_and_the_stops_are_in_view_together(staged, stage, size):
    staged.page.set_viewport_size(dict(zip(("width", "height"), size, strict=True)))
    homing = drone(route([], 42), 3, phase="returning")
    plan = replies.LastPlan("a stop was added", "a new route", 12, 0.2, 3, (), 40)
    stage.show(status(vehicles=[drone(HELD), drone(route([]), 2), homing], last_plan=plan))
    staged.sees(".vehicle:nth-child(3)", "Lands in0:42")
    for part in (".vehicle:nth-child(3) .gauge", "#stops li:nth-child(3)"):
        expect(staged.page.locator(part)).to_be_in_viewport(ratio=1)


def test_stops_that_were_left_out_have_reasons_and_can_be_restored(staged, stage):
    parked = stop("bravo", state="pending", reason="vehicle 1 is empty", restorable=True, name="#2")
    dropped = stop("charlie", state="skipped", reason="the battery is too low")
    left_out = (replies.SkippedStop("charlie", dropped.reason),)
    plan = replies.LastPlan("a re-plan was asked for", "a new route", 0, 0.2, 3, (), None, left_out)
    stops, alerts = [stop("alpha", state="visited"), parked, dropped], [alert("emptied", "empty")]
    stage.show(status(stops, [drone(route([dropped]))], alerts=alerts, last_plan=plan))
    staged.sees("#banner", "A mission has been cleared")
    staged.sees("#plan", "Left out charlie: the battery is too low.")
    staged.choose("charlie")
    staged.sees("#card", "It is still in the mission on drone 1.")
    staged.choose("#2")
    staged.sees("#card", "Waiting: drone 1 is empty.")
    staged.press("Restore")
    staged.sees("#notice", "Restored #2.")
    staged.press("Restore 1 stop")
    staged.sees("#notice", "Restored what was left out.")
    assert [order.ids for order in stage.orders] == [("bravo",), None]


def test_loads_windows_actions_limits_and_zones_bounds_are_shown_as_text(staged, stage):
    actions = (Action("winch", length_m=12), Action("release"))
    clinic = stop(MARKUP, (90, 90), deliver_kg=1.5, earliest_s=90, deadline_s=600, actions=actions)
    fields = {"parcels": [replies.ParcelStatus(1.5, MARKUP)], "capacity_kg": 4, "in_air": False}
    fields |= {"launch_in_s": 45, "limits": replies.LimitsStatus(("fence: below 100 m",))}
    crane = zone("crane", (0, 60), 9, floor_m=20, ceiling_m=80, ends="2031-01-07T12:00:00+00:00")
    stage.show(status([clinic], [drone(route([clinic]), **fields)], zones=[crane]))
    staged.sees("#loads", f"Load 1.5 kg of 4 kg: 1.5 kg for {MARKUP}.Launch in 45 s")
    staged.sees("#limits", "Fence: below 100 m.")
    staged.choose(MARKUP)
    staged.sees("#card", "Opens in 1 min 30 s. Due in 10 min 00 s. Delivers 1.5 kg.")
    staged.sees("#card", "There: winch out 12 m, release.")
    assert not staged.page.locator("#card b, #loads b, #stops b, img[src=x]").count()
    staged.page.click("#zones button")
    staged.sees("#card", "Floor 20 m above the ground. Ceiling 80 m above the ground. Ends ")
    staged.sees("#card", "Jan 2031")


def test_an_area_fills_in_and_its_lines_are_not_stops(staged, stage):
    polygon = [place(*spot) for spot in ((0, 100), (200, 100), (200, 300), (0, 300))]
    track = [place(0, 140), place(200, 140)]
    area = replies.AreaStatus(MARKUP, 39.9, 1, polygon, (), 80, 30, "home", None, None, [track])
    ends = [stop("line.a", (0, 260), area=MARKUP), stop("line.b", (200, 260), area=MARKUP)]
    stage.show(status(ends, areas=[area]))
    staged.sees("#areas", f"{MARKUP}39% searched")
    staged.sees("#banner", "1 area to search")
    assert not staged.page.locator("#stops li").count()
    staged.press("Show everything")
    staged.sees_colour((50, 170), (134, 199, 146))
    staged.sees_colour((50, 220), (249, 231, 198))
    staged.click(200, 260)
    staged.sees("#card h2", "New stop")
    staged.page.click("#areas button")
    staged.press("Remove area")
    staged.page.click("#yes")
    staged.sees("#notice", "Removed")
    assert stage.orders[0].ids == (MARKUP,)


def test_a_far_skipped_stop_does_not_shrink_the_view_and_a_vain_search_says_so(staged, stage):
    scale = staged.page.text_content("#scale")
    stage.show(status([*STOPS, stop("far", (60_000, 0), "skipped", reason="out of range")]))
    staged.sees("#stops", "far")
    staged.press("Show everything")
    staged.sees_colour((130, 300), BLUE)
    assert staged.page.text_content("#scale") == scale
    staged.page.fill("#find", "zulu")
    expect(staged.page.get_by_text("Nothing has that name.")).to_be_visible()
