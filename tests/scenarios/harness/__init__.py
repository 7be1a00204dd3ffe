"""The operator (`rig`), the pilots (`drone`), the daemon, and the judge (`station`, `track`)."""
