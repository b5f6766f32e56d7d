"""Cohort analysis, its tuning to surveys, and the stock-recruitment curve of its results."""
