"""The independent check, with one module for each thing that it checks."""
