"""Finding the best management, and testing procedures in the closed loop."""
