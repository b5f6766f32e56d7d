"""Users' files in, results out. Nothing here loads JAX."""
