"""Missions: lists of commands as a ground station or a flight app saves them."""
