"""A stock's yearly catch, effort and indices, found in the user's tables."""
