"""The console's guards and its command line. Every server here is on loopback."""

import json
import os
import socket
import subprocess
import sys
from http.client import HTTPConnection
from urllib.parse import urlsplit

import pytest

from planner.console.access import Access
from tests.console.rig import running_console
from tests.sim.processes import warmtour

TOKEN = "a-token-of-some-length"
PAUSE = b'{"op": "pause"}'


def ask(address, path, body=None, **headers):
    connection = HTTPConnection(urlsplit(address).netloc)
    headers = {name.replace("_", "-"): value for name, value in headers.items()}
    headers.setdefault("Content-Type", "application/json")
    connection.request("GET" if body is None else "POST", path, body, headers)
    response = connection.getresponse()
    response.body = response.read()
    connection.close()
    return response


@pytest.mark.parametrize(
    ("headers", "status"),
    [
        ({"Origin": "http://elsewhere.example"}, 403),
        ({"Origin": "http://127.0.0.1:1"}, 403),
        ({"Origin": "null"}, 403),
        ({"Sec_Fetch_Site": "same-site"}, 403),
        ({"Host": "elsewhere.example", "Origin": "http://elsewhere.example"}, 403),
        ({"Host": "localhost.elsewhere.example"}, 403),
        ({"Content_Type": "text/plain"}, 415),
    ],
)
def test_another_page_cannot_command_it(rig, console, headers, status):
    assert ask(console, "/api/request", PAUSE, **headers).status == status
    assert not rig.status.paused


def test_its_own_page_can(rig, console):
    assert ask(console, "/api/request", PAUSE, Origin=console.rstrip("/")).status == 200
    assert rig.status.paused
    rig.client.resume()


def test_with_a_token_nothing_is_told_or_done_without_it(rig, tmp_path):
    (tmp_path / "token").write_bytes(f"\ufeff{TOKEN}\r\n".encode())
    with running_console(*rig.endpoints, "--token-file", tmp_path / "token") as address:
        assert address.endswith(f"/#token={TOKEN}")
        for wrong in ({}, {"Authorization": f"Bearer {TOKEN}x"}, {"Authorization": "Bearer é"}):
            assert ask(address, "/api/request", PAUSE, **wrong).status == 401
            assert ask(address, "/api/update", **wrong).status == 401
        assert ask(address, "/api/update", Authorization=f"Bearer {TOKEN}").status == 200
    assert not rig.status.paused


@pytest.mark.parametrize("host", ["0.0.0.0", "::", "", "192.0.2.7", "laptop.example"])
def test_an_address_beyond_loopback_gets_a_token_of_its_own(host):
    access, other = Access.for_host(host), Access.for_host(host)
    assert len(access.token) >= 16 and access.token != other.token
    headers = {"Host": "192.0.2.7:8570"}
    assert access.refusal(headers, is_api=True).status == 401
    headers["Authorization"] = f"Bearer {access.token}"
    assert access.refusal(headers, is_api=True) is None
    assert access.refusal(headers | {"Host": "elsewhere.example"}, is_api=True).status == 403


@pytest.mark.parametrize(
    ("path", "body", "status"),
    [
        ("/api/request", b"{", 400),
        ("/api/request", b" " * (5 << 20), 413),
        ("/api/update?after=soon", None, 400),
        ("/..%2Fserver.py", None, 404),
    ],
    ids=["not JSON", "too big", "not a number", "not a page"],
)
def test_a_bad_request_gets_a_message(console, path, body, status):
    response = ask(console, path, body)
    assert response.status == status and json.loads(response.body)["error"]["message"]


def test_the_page_may_load_nothing_from_elsewhere_and_may_not_be_framed(console):
    policy = ask(console, "/").headers["Content-Security-Policy"]
    rules = {name: sources for name, *sources in map(str.split, policy.split(";"))}
    assert rules["default-src"] == rules["frame-ancestors"] == ["'none'"]
    assert {s for name in rules if name.endswith("-src") for s in rules[name]} == {
        "'none'",
        "'self'",
    }


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["--tiles", "http://localhost/map.png"], "{z}"),
        (["--token-file", os.devnull], "16 to 200"),
        (["--control", "5570"], "'5570' is not an endpoint"),
    ],
)
def test_a_bad_option_gets_one_line(rig, arguments, cause):
    result = warmtour("console", "--port", 0, *rig.endpoints, *arguments)
    assert (result.returncode, result.stderr.count("\n")) == (2, 1) and cause in result.stderr


def test_a_port_in_use_gets_one_line(rig):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        result = warmtour("console", *rig.endpoints, "--port", taken.getsockname()[1])
    assert (result.returncode, result.stderr.count("\n")) == (1, 1) and "--port" in result.stderr


def test_without_aiohttp_it_names_the_extra():
    script = "import sys, planner.cli; sys.modules['aiohttp'] = None; exit(planner.cli.main())"
    result = subprocess.run([sys.executable, "-c", script, "console"], capture_output=True)
    assert result.returncode == 1 and b"[console]" in result.stderr
