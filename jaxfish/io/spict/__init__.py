"""The settings in the input list of the R package SPiCT, as options of a fit."""
