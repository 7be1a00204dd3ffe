"""Area search: from polygons to sweep lines, and from a path to what it has covered."""
