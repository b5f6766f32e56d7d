"""A fit with one choice changed at a time: a series, a prior, the curve or the method."""
