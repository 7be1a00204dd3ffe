"""Prints the result of `warmtour plan`, as a summary or as JSON."""

import json
import sys
from argparse import Namespace
from collections.abc import Iterable
from typing import Any, NamedTuple

from planner.formats.text import printable
from planner.formats.writing import Written
from planner.mission.plan import Passes
from planner.report.summary import protocol
from planner.report.text import section, some_of


class PlanOutput(NamedTuple):
    """A result, both for people and for programs."""

    lines: Iterable[str]
    data: dict[str, Any]
    protocol: Passes
    unit: str
    written: Written | None


def print_output(args: Namespace, output: PlanOutput) -> None:

    data, written = output.data, output.written
    data["warnings"] += written.warnings if written else ()
    data["files"] = [str(path) for path in written.paths] if written else []
    if args.protocol:
        keys = "round", "method", "cost"
        data["protocol"] = [dict(zip(keys, each, strict=True)) for each in output.protocol]
    if args.json:
        print(json.dumps(data))
        for warning in data["warnings"]:
            print(f"warmtour: warning: {printable(warning)}", file=sys.stderr)
        return
    lines = [*output.lines, *(protocol(output.protocol, output.unit) if args.protocol else ())]
    lines += section("Warnings", data["warnings"])
    files = [some_of(data["files"], 4)] if written else []
    lines += section("Wrote", [*files, *[str(args.plot)] * bool(args.plot)])
    text = "\n".join(map(printable, lines))
    encoding = sys.stdout.encoding or "utf-8"
    print(text.encode(encoding, "backslashreplace").decode(encoding))
