"""Routing problems with no geography: a cost for each pair of nodes."""
