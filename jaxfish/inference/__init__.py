"""Fitting production models to catch and indices of abundance."""
