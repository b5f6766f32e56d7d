"""Tools of population theory: noise, identifiability, stages and stability."""
