"""Simulated ArduPilot and PX4 vehicles, bad radios and pilots, in virtual or in real time."""

from sim.autopilot.vehicle import SimVehicle
from sim.ground_station import GroundStation
from sim.physics.battery import Battery
from sim.radio import Radio
from sim.setup import Setup
from sim.truth import Mode
from sim.world import World

__all__ = ["Battery", "GroundStation", "Mode", "Radio", "Setup", "SimVehicle", "World"]
