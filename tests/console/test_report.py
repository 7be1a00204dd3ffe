"""The flight report, made from the log of a simulated flight and opened in a browser."""

import math
from itertools import pairwise
from pathlib import Path

import pytest

from planner.cli import main
from planner.daemon.core import Core
from planner.daemon.flight_log.format import Start
from planner.daemon.flight_log.recorder import Recorder
from planner.daemon.job.model import Saved
from planner.daemon.job.state import DaemonState
from tests.daemon.rig import Rig, circle, stop

HOSTILE = '<img src=x onerror="document.title=1">&amp;'
RELEASED = sorted((Path(__file__).parents[1] / "daemon" / "released").glob("*.wtlog"))


@pytest.fixture(scope="module")
def flown(tmp_path_factory):
    folder, rig = tmp_path_factory.mktemp("logs"), Rig("ardupilot", start=False)
    recorder = Recorder(folder, 10**8, Start(rig.config, (), Saved()), rig.world.now, None)
    handle, publish = Core.handle, DaemonState.publish

    def recording_handle(core, given):
        recorder.record_input(given)
        return handle(core, given)

    def recording_publish(state, event):
        publish(state, event)
        recorder.record_event(event, state.now)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Core, "handle", recording_handle)
        patch.setattr(DaemonState, "publish", recording_publish)
        rig.start_daemon()
        rig.fly({"mast": (200, 0), "weir": (200, 200), "barn": (0, 250)}, keep_order=True)
        rig.tell("add_stops", stops=[stop(HOSTILE, 100, 300)])
        rig.tell("set_zones", zones=[circle(HOSTILE, 0, 250, 30)])
        rig.land()
    recorder.close()
    return rig, folder


def seconds(clock):
    hours, minutes, rest = map(int, clock.split(":"))
    return 3600 * hours + 60 * minutes + rest


def test_the_report_tells_the_flight_and_keeps_users_text_as_text(flown, browser, tmp_path):
    rig, folder = flown
    out, asked = tmp_path / "report.html", []
    assert main(["report", str(folder), "-o", str(out)]) == 0
    with browser.new_page() as page:
        page.on("request", lambda request: asked.append(request.url))
        page.goto(out.as_uri())
        cells = "rows => rows.map(row => [...row.cells].map(cell => cell.innerText))"
        rows = page.eval_on_selector_all("tr", cells)
        assert page.title().startswith("Flight report") and not page.locator("img, script").count()
        assert [page.locator(f"svg .{kind}").count() for kind in ("planned", "zone")] == [1, 1]
        assert page.locator("svg .flown").count() == 2  # the track and the battery
    assert asked == [out.as_uri()]

    by_name = {row[0]: row for row in rows}
    for name, visit in zip(["mast", "weir", HOSTILE], rig.vehicle.truth.visits, strict=False):
        assert by_name[name][1] == "visited"
        assert seconds(by_name[name][4]) == pytest.approx(visit.time_s, abs=2)
    assert seconds(by_name["mast"][3]) == pytest.approx(seconds(by_name["mast"][4]), abs=6)
    assert by_name["barn"][1] == f"skipped: inside no-fly zone {HOSTILE}"
    assert any("the zones were changed" in row[1] and "a new route" in row[2] for row in rows)
    places = [rig.vehicle.airframe.map.point(fix.lat, fix.lon)[:2] for fix in rig.vehicle.track()]
    flown_m = float(by_name["1"][4].removesuffix(" m").replace(",", ""))
    assert flown_m == pytest.approx(sum(math.dist(*leg) for leg in pairwise(places)), rel=0.01)


@pytest.mark.parametrize("log", RELEASED, ids=lambda log: log.name)
def test_a_released_log_makes_a_report_and_a_torn_one_says_so(log, tmp_path):
    torn, out = tmp_path / "torn.wtlog", tmp_path / "report.html"
    assert main(["report", str(log), "-o", str(out)]) == 0
    assert "<td>visited</td>" in out.read_text() and "cut short" not in out.read_text()
    torn.write_bytes(log.read_bytes()[: log.stat().st_size // 2])
    assert main(["report", str(torn), "-o", str(out)]) == 0
    assert "cut short" in out.read_text()


def test_a_file_that_is_no_log_and_an_output_that_is_no_page_are_refused(tmp_path, capsys):
    (notes := tmp_path / "notes.txt").write_text("no log")
    assert main(["report", str(notes), "-o", str(tmp_path / "report.html")]) == 2
    assert main(["report", str(RELEASED[0]), "-o", str(notes)]) == 2
    errors = capsys.readouterr().err
    assert "is not a warmtour flight log" in errors and "must end in .html" in errors
    assert notes.read_text() == "no log" and not (tmp_path / "report.html").exists()
