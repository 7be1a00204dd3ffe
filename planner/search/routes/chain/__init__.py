"""One annealing chain's routes, and the figures that are kept up to date as they change."""
