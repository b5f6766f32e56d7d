"""The fleets' effort under a target or under quotas."""
