"""The changes that one step of the route search makes."""
