"""Fitting the simulator's inputs to a fishery's history."""
