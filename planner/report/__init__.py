"""Tables, plots and comparisons for people to read."""
