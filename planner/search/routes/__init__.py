"""One ruin-and-recreate engine for fleets, sorties, priorities and deadlines."""
