"""From a stock's series to a fit, and to advice."""
