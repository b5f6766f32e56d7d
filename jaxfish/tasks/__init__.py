"""The checked, float64 entry points that `jaxfish` exports, and their result objects."""
