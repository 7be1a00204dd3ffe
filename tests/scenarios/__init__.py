"""Flights of the daemon, on the simulator or on any autopilot that you name.

docs/autopilots.md says how to run them on a SITL. They arm and fly whatever they are given, so
never name real hardware. Each is judged by what a ground station saw, and the daemon's status
serves only to know when to go on.
"""
