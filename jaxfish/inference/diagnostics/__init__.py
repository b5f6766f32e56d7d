"""The checks that working groups ask of a production model, for every fitting method."""
