"""What several tasks have in common: their results, and the sources that they start from."""
