"""What the simulated firmwares have in common. `sim.ardupilot` and `sim.px4` build on it."""
