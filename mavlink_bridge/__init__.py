"""Talking to ArduPilot and PX4: links, framing, telemetry, transfers and the in-flight swap."""
