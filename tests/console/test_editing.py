"""What the page sends, and how it takes a refusal or a lost reply."""

from playwright.sync_api import expect

from planner.api import events, replies, requests
from tests.console.stage import SPOTS, status, zone

CSV = "name,lat,lon\nclinic,47.398,8.546\n"


def test_undo_and_notes_outlast_a_warning_and_cover_no_card(staged, stage):
    stage.answers.append(replies.Reply(True, revision=8, notes=("a long note " * 12,) * 6))
    staged.drag(SPOTS["bravo"], (120, 200))
    staged.sees("#notice", "Moved bravo.")
    stage.publish(events.Alert(message="it lies in a zone"))
    staged.sees("#alerts", "It lies in a zone.")
    stage.refuse("stops[0].lat: 97 is outside -90..90")
    staged.choose("alpha")
    staged.press("Mark urgent")
    staged.sees("#refusal", "The stop is unchanged: the latitude: 97 is outside")
    staged.sees("#done", "A long note")
    card, notice = (staged.page.locator(part).bounding_box() for part in ("#card", "#notice"))
    assert card["y"] + card["height"] <= notice["y"]
    staged.press("Undo")
    staged.sees("#notice", "Moved bravo back.")
    assert [order.expect for order in stage.orders] == [{"bravo": 7}, {"alpha": 8}, {"bravo": 8}]


def test_a_lost_reply_is_asked_for_again_and_then_left_in_doubt(staged, stage):
    def lose_the_reply(route):
        route.fetch()
        route.abort()

    staged.page.route("**/api/request", lose_the_reply, times=1)
    staged.press("Pause updates")
    staged.sees("#done", "Updates are paused.")
    first, second = stage.orders
    assert first == second and first.id
    staged.page.route("**/api/request", lose_the_reply)
    staged.press("Pause updates")
    staged.sees("#refusal", "Cannot tell whether that worked")


def test_a_file_is_checked_before_the_question_and_its_notes_name_no_flags(staged, stage):
    stage.refuse("vehicle.csv: is not valid UTF-8; save it as UTF-8, or give the right --encoding")
    staged.drop("vehicle.csv", CSV)
    staged.sees("#refusal", "vehicle.csv: is not valid UTF-8; save it as UTF-8; `warmtour ctl")
    expect(staged.page.locator("#question")).to_be_hidden()
    notes = ("every stop is flown at 30 m (--alt)", "writing is still paused, so resume")
    stage.answers += [replies.Reply(True, revision=8, notes=notes)] * 2
    staged.drop("new.csv", CSV)
    staged.press("Replace the job")
    staged.sees("#done", "Every stop is flown at 30 m.\nUpdates are still paused")
    assert [order.check_only for order in stage.orders] == [True, True, False]


def test_the_card_survives_a_drop_an_edit_taken_back_and_a_double_click(staged, stage):
    page = staged.page
    staged.choose("alpha")
    staged.press("Remove")
    staged.drop("new.csv", CSV)
    staged.sees("#refusal", "answer the question first")
    staged.press("Cancel")
    shown = page.input_value("#position")
    page.fill("#position", "1, 2")
    staged.sees("#card", "Move here")
    page.fill("#position", shown)
    staged.press("Mark urgent")
    staged.sees("#done", "alpha is urgent.")
    page.press("#map", "Enter")
    expect(page.locator("#card")).to_be_focused()
    box = page.get_by_role("button", name="Add stop", exact=True).bounding_box()
    page.clock.install()
    page.clock.pause_at(page.evaluate("Date.now() / 1000 + 1"))  # both clicks are at one moment
    for _ in range(2):
        page.mouse.click(box["x"] + 20, box["y"] + 20)
        staged.sees("#done", "Added stop-1.")
        expect(page.locator("#card")).to_be_hidden()
    assert [order.stops[0].id for order in stage.orders] == ["alpha", "stop-1"]


def test_a_refused_zone_keeps_its_corners_and_others_keep_their_bounds(staged, stage):
    bounds = {"floor_m": 20, "ceiling_m": 900, "above": "home", "ceiling_above": "sea"}
    bounds |= {"starts": "2031-01-07T10:00:00+00:00", "ends": "2031-01-07T12:00:00+00:00"}
    stage.show(status(zones=[zone("crane", (0, 60), 9, **bounds), zone("a", (9, 9), 5, "file")]))
    staged.press("No-fly area")
    for corner in [(50, 100), (150, 100), (50, 200), (150, 200)]:
        staged.click(*corner)
    stage.refuse("zones[1]: its outline crosses itself")
    staged.press("Finish area")
    staged.sees("#refusal", "No zone was added: its outline crosses itself.")
    staged.press("Back")
    staged.press("Finish area")
    staged.sees("#done", "Added zone-1.")
    refused, (crane, drawn) = stage.orders[0].zones[1], stage.orders[1].zones
    assert drawn.polygon == refused.polygon[:3]
    assert {name: getattr(crane, name) for name in bounds} == bounds
    stage.show(status(zones=[zone("zone-1", (0, 60), 9)]))
    staged.press("Undo")
    staged.sees("#refusal", "'zone-1' has been changed or lifted since")


def test_clearing_everything_needs_a_yes(staged, stage):
    staged.press("Clear everything…")
    staged.press("Cancel")
    staged.press("Clear everything…")
    stage.refuse("vehicle 1 is armed; reset once it has been disarmed")
    staged.press("Clear everything")
    staged.sees("#refusal", "Nothing was cleared: drone 1 is armed")
    assert [type(order) for order in stage.orders] == [requests.Reset]
