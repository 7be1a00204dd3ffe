"""ArduCopter 4.6, faults included."""
