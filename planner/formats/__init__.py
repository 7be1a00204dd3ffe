"""Files in and out. `catalogue` lists the formats; `reading` and `writing` are the ways in."""
