"""The search for routes, and the loop between it and the exact evaluator."""
