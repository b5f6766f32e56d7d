"""Records of real fleets, turned into a fishery with its history."""
