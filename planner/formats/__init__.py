"""Mission, point and zone files: one module a format."""
