"""Area search in flight: what has been searched, and the sweep lines for what is left."""
