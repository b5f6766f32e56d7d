"""Steering one stock in continuous time."""
