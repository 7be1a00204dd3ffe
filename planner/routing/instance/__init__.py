"""A problem prepared for the search: its drones, its visits and the estimates of its legs."""
