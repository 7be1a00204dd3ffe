"""The safety rules, checked on the record of a flight. They share no code with the daemon."""
