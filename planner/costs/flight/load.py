"""How much more an aircraft draws with parcels on board."""

from typing import TypeVar

from planner.costs.geometry.geodesy import Floats
from planner.mission.aircraft import Aircraft

Load = TypeVar("Load", float, Floats)

# Delivery multirotors weigh from two to four times what they can carry.
_MASS_BY_CAPACITY = 3.0


def unloaded_mass_kg(aircraft: Aircraft) -> float | None:
    """The mass with no parcels: as configured, or else guessed from the capacity."""
    if aircraft.mass_kg is not None:
        return aircraft.mass_kg + (aircraft.payload_kg or 0.0)
    return _MASS_BY_CAPACITY * aircraft.capacity_kg if aircraft.capacity_kg else None


def load_factor(aircraft: Aircraft, load_kg: Load) -> Load:
    """Momentum theory: the power to stay up grows with the mass to the power of 1.5."""
    return (1 + load_kg / (unloaded_mass_kg(aircraft) or float("inf"))) ** 1.5
