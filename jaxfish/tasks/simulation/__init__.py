"""Reading a fishery, and projecting it under scenarios."""
