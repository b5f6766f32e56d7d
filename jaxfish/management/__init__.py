"""Targets, harvest rules and projections for a production stock, as pure JAX functions."""

from jaxfish.management._projection import Risk, advice_rule, project, risk
from jaxfish.management._targets import Take, catch_at_f, f_for_biomass, f_for_catch

__all__ = ["Risk", "Take", "advice_rule", "catch_at_f", "f_for_biomass", "f_for_catch", "project", "risk"]
