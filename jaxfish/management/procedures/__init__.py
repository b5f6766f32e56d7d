"""The closed loop of observing, assessing, advising and fishing."""
