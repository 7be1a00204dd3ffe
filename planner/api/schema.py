"""JSON Schemas of the daemon's messages, generated from the types that it reads and writes."""

from typing import Any

import msgspec

from planner.api.events import Event
from planner.api.replies import Reply, Status
from planner.api.requests import Request

MESSAGES: dict[str, Any] = {"request": Request, "reply": Reply, "status": Status, "event": Event}


def json_schema(message: str) -> dict[str, Any]:
    """The whole schema of one of `MESSAGES`. It refers to nothing outside itself."""
    schema = msgspec.json.schema(MESSAGES[message])
    schema.pop("discriminator", None)  # OpenAPI's keyword, which strict validators refuse
    dialect = "https://json-schema.org/draft/2020-12/schema"
    return {"$schema": dialect, "title": f"warmtour {message}", **schema}
