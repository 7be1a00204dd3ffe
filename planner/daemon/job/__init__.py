"""The job: its stops, the missions on the vehicles, and how both are stored."""
