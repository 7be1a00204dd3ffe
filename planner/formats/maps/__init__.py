"""Maps: points, lines and polygons, which are read as stops or as zones."""
