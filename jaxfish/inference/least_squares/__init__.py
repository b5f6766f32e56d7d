"""Observation-error fits by Levenberg-Marquardt."""
