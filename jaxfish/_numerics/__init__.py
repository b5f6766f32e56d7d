"""Roots, ODE steps, safe arithmetic and searches. No fish."""
