"""From a reason to plan to a confirmed upload."""
