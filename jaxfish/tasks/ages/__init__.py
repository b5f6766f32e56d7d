"""Stocks by age: cohort analysis, recruitment and yield per recruit."""
