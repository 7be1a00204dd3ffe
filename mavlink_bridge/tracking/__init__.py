"""What we know of a vehicle: its telemetry, parameters, mission, fence and progress."""
