"""A detector that publishes what it sees as new stops.

    warmtour run --subscribe tcp://127.0.0.1:5580
    echo "47.3990, 8.5470" | python detector.py

Each line of input stands for a sighting. Put your own camera or model in `sightings`.
"""

import argparse
import sys
import time
from collections.abc import Iterator
from uuid import uuid4

import zmq

import planner

RESEND_AFTER_S = 0.5


def sightings() -> Iterator[tuple[float, float]]:
    for line in filter(str.strip, sys.stdin):
        try:
            lat, lon = map(float, line.split(","))
        except ValueError:
            print(f"ignored {line.strip()!r}: write LAT, LON", file=sys.stderr)
        else:
            yield lat, lon


def report(publisher: zmq.Socket, client: planner.Client, lat: float, lon: float) -> str:
    """Publish a stop until the daemon answers, and say what the answer was.

    A publisher drops what nobody is yet listening for. Sending again is safe, because the daemon
    applies a request's id once. A stop is named by its place, so two sightings make one stop.
    """
    stop = {"id": f"seen {lat:.4f},{lon:.4f}", "lat": lat, "lon": lon, "hold_s": 5}
    request = {"op": "add_stops", "id": uuid4().hex, "stops": [stop]}
    while True:
        with client.watch(quiet_s=RESEND_AFTER_S) as events:
            time.sleep(0.1)  # for the subscription to reach the daemon before its answer leaves
            publisher.send_json(request)
            resend_at = time.monotonic() + RESEND_AFTER_S
            for event in events:
                if event.topic == "reply" and event.reply.id == request["id"]:
                    error = event.reply.error
                    return f"{stop['id']}: {error.message if error else 'stored'}"
                if time.monotonic() > resend_at:
                    break


def main() -> None:
    parser = argparse.ArgumentParser(description="Publish each LAT, LON line of input as a stop.")
    parser.add_argument("--publish", default="tcp://127.0.0.1:5580", help="where to publish")
    parser.add_argument("--events", default="tcp://127.0.0.1:5571", help="the daemon's events")
    args = parser.parse_args()
    with zmq.Context() as context, context.socket(zmq.PUB) as publisher:
        publisher.bind(args.publish)
        client = planner.Client(events=args.events)
        for lat, lon in sightings():
            print(report(publisher, client, lat, lon), flush=True)


if __name__ == "__main__":
    main()
