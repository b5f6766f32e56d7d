"""Accepted age-structured assessments, as other programs write them."""
