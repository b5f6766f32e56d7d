"""One stock in continuous time: regulation, reacting fleets, rent and viability."""
