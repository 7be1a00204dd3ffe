"""`warmtour replay`: rerun a flight log and explain each decision."""

import json
import time
from argparse import ArgumentParser, Namespace
from collections import Counter
from pathlib import Path


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument(
        "log", metavar="LOG", type=Path, help="a .wtlog file, or a state folder for its latest run"
    )
    parser.add_argument("--json", action="store_true", help="print one JSON object a decision")
    parser.epilog = "The exit status is 1 if the rerun decides anything differently."


def run(args: Namespace) -> int:
    import msgspec

    from planner.daemon.flight_log.replay import Decision, Replay
    from planner.formats.text import printable
    from planner.report.daemon import explanation

    replay, reruns = Replay(args.log), Counter[str]()
    for line in replay:
        if isinstance(line, Decision):
            reruns[line.rerun] += 1
            text = f"{line.event.topic:<7}  {explanation(line.event)}"
            if line.rerun == "differs":
                instead = explanation(line.instead) if line.instead else "nothing"
                text += f"\n{'':>11}  DIFFERS: the rerun decided {instead}"
        else:
            text = f"{'':<7}  {printable(line.text)}"
        if args.json:
            print(json.dumps(msgspec.to_builtins(line._asdict())))
        else:
            print(f"{line.at_s:9.2f} s  {text}")
    if replay.first and not args.json:
        date = time.strftime("%Y-%m-%d %H:%M:%S UTC", time.gmtime(replay.first.unix_s))
        print(
            f"\nRecorded by warmtour {printable(replay.first.release)} from {date}. Of "
            f"{reruns.total()} decisions, {reruns['same']} came out the same, "
            f"{reruns['differs']} differently, and {reruns['not_rerun']} were not rerun."
        )
    return 1 if reruns["differs"] else 0
