"""What is known of each drone: its phase, progress, battery, and the zones and wind."""
