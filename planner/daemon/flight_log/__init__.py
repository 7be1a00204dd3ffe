"""The record of a run: its format, writing it and rerunning it."""
