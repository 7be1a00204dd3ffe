"""`warmtour sim fly`: simulated vehicles, the real daemon and an operator, end to end."""
