"""The search for the harvest rule, effort or TACs that best meet a goal."""
