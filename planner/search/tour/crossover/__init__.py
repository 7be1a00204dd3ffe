"""Edge assembly crossover, which makes a better tour from the parts of several."""
