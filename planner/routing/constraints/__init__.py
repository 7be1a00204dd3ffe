"""What a plan must respect, one module each."""
