"""Catch at age, surveys and recruits, from Lowestoft files or tables."""
