"""What a flight of the mixed suite may have besides: each draw changes its scenario."""
