"""`warmtour schema`: print the JSON Schema of one kind of message."""

import json
from argparse import ArgumentParser, Namespace

from planner.api.schema import MESSAGES, json_schema


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument(
        "message",
        nargs="?",
        choices=MESSAGES,
        default="request",
        help="the kind of message (default %(default)s)",
    )


def run(args: Namespace) -> int:
    print(json.dumps(json_schema(args.message), indent=2))
    return 0
