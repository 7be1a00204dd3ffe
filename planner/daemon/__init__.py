"""The onboard service: decisions without I/O, and the thin loop that feeds them."""
