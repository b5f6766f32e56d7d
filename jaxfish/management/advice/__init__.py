"""Advice for one production stock: targets, harvest rules, forecasts and catch options."""
