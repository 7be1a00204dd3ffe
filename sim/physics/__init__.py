"""The aircraft itself: its motion, its battery, and the manoeuvres that every mode is made of."""
