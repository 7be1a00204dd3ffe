"""Files that hold only zones, and the step from any shapes to zones."""
