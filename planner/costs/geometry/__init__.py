"""Where things are: positions on WGS84, zones, and the shortest ways round them."""
