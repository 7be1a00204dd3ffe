"""What the operator is told of a plan."""
