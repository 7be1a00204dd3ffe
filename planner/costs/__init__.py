"""What a leg costs: geodesy, flight time, energy, risk and the way round zones."""
