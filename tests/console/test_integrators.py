"""The schemas, the detector example and the reference, against a real daemon."""

import json
import re
import subprocess
import sys
from typing import get_args

import msgspec
import pytest
from jsonschema import Draft202012Validator

from planner.api.replies import ErrorCode
from planner.api.schema import MESSAGES, json_schema
from tests.conftest import ROOT
from tests.console.rig import Rig, place
from tests.sim.processes import warmtour

REFERENCE = (ROOT / "docs" / "api.md").read_text()
VALIDATORS = {name: Draft202012Validator(json_schema(name)) for name in MESSAGES}


@pytest.fixture(scope="module")
def detector_endpoint(tmp_path_factory):
    return f"ipc://{tmp_path_factory.mktemp('detector')}/out"


@pytest.fixture(scope="module")
def rig(tmp_path_factory, detector_endpoint):
    with Rig(tmp_path_factory.mktemp("rig"), "--subscribe", detector_endpoint) as rig:
        rig.load({"a": (100, 0)})
        yield rig


def examples(language):
    return re.findall(rf"```{language}\n(.*?)```", REFERENCE, re.S)


def test_the_command_prints_a_valid_schema():
    Draft202012Validator.check_schema(json.loads(warmtour("schema", "event").stdout))


def test_the_documented_requests_work_and_all_that_comes_back_fits_its_schema(rig):
    lines = [json.loads(line) for block in examples("json") for line in block.splitlines()]
    requests, topics = [line for line in lines if "op" in line], set()
    assert len(requests) > 3
    with rig.client.watch(quiet_s=1) as events:
        for request in requests:
            VALIDATORS["request"].validate(request)
            answer = rig.client.send(request)
            assert answer["ok"], answer
            VALIDATORS["status" if request["op"] == "status" else "reply"].validate(answer)
        rig.settle()
        for event in events:
            VALIDATORS["event"].validate(json.loads(msgspec.json.encode(event)))
            topics.add(event.topic)
    assert {"plan", "upload"} <= topics


@pytest.mark.parametrize(
    "message",
    [
        {"op": "fly"},
        {"op": "pause", "for": 3},
        {"op": "add_stops", "stops": [{"id": "a", "lat": 97, "lon": 8}]},
        {"op": "set_wind", "from_deg": 90},
    ],
)
def test_the_schema_and_the_daemon_refuse_the_same_mistakes(rig, message):
    answer = rig.client.send(message)
    assert not answer["ok"] and not VALIDATORS["request"].is_valid(message)
    VALIDATORS["reply"].validate(answer)


def test_the_reference_names_every_op_field_topic_and_error_code():
    names = set(get_args(ErrorCode))
    for message in MESSAGES:
        for definition in json_schema(message)["$defs"].values():
            for field, schema in definition["properties"].items():
                names |= {field, *schema.get("enum", ())}
    assert len(names) > 80
    assert not {name for name in names if f"`{name}`" not in REFERENCE}


def test_the_documented_python_runs(rig):
    (code,) = examples("python")
    code = code.replace("Client()", "Client({!r}, {!r})".format(*rig.endpoints[1::2]))
    rig.client.load([])
    result = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert "roof-9" in result.stdout, result.stderr
    assert any(item.lat == pytest.approx(47.3995, abs=1e-7) for item in rig.vehicle.mission)


def test_the_detectors_sightings_reach_the_vehicle_once_each(rig, detector_endpoint):
    lat, lon = place(150, 80)
    lines = f"{lat},{lon}\n{lat},{lon}\nsmoke\n{lon},{lat}\n"
    script, events = ROOT / "docs" / "examples" / "detector.py", rig.endpoints[-1]
    command = [sys.executable, script, "--publish", detector_endpoint, "--events", events]
    result = subprocess.run(command, input=lines, capture_output=True, text=True, check=True)
    first, again, swapped = result.stdout.splitlines()
    assert first == again and first.endswith("stored") and "swapped" in swapped
    assert "ignored 'smoke'" in result.stderr
    rig.settle()
    assert sum(item.lat == pytest.approx(lat, abs=1e-7) for item in rig.vehicle.mission) == 1
