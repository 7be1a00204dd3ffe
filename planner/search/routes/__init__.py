"""One ruin-and-recreate engine for fleets, sorties, priorities, time windows and loads."""
