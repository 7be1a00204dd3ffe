"""PX4, as of its main branch in August 2026 and of release 1.15, faults included."""
