"""The limits and reference levels that hold unless a user gives others."""

# The largest F, by the stock's time step: a share of its biomass, or a rate per year.
F_MAX = {"discrete": 0.95, "continuous": 3.0}
# ICES's, for a production model.
BLIM_OVER_BMSY = 0.3
BTRIGGER_OVER_BMSY = 0.5
ADVICE_FRACTILE = 0.35  # of the catch that the advice rule predicts
SCHAEFER = 2.0  # the shape n of a parabola
