"""Conversions that the readers of files share with the core. It loads no JAX."""

KG_PER_TONNE = 1000.0
