"""Proven best routes for a few stops."""
