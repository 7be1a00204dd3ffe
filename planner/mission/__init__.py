"""The vocabulary of a job, and the translation between mission items and stops."""
