"""`warmtour report`: a flight log as one HTML page."""
