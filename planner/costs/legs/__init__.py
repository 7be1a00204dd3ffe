"""From an order of steps to the path that is flown: each leg is built in layers."""
