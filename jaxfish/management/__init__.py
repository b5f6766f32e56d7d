"""Targets, harvest rules and projections for a production stock, as pure JAX functions."""

from typing import TYPE_CHECKING

from jaxfish._runtime._lazy import lazy_getattr

if TYPE_CHECKING:
    from jaxfish.management.advice._projection import Risk, advice_rule, project, risk
    from jaxfish.management.advice._targets import Take, catch_at_f, f_for_biomass, f_for_catch

__all__ = ["Risk", "Take", "advice_rule", "catch_at_f", "f_for_biomass", "f_for_catch", "project", "risk"]
__getattr__ = lazy_getattr(
    __name__,
    dict.fromkeys(("Risk", "advice_rule", "project", "risk"), "advice._projection")
    | dict.fromkeys(("Take", "catch_at_f", "f_for_biomass", "f_for_catch"), "advice._targets"),
)
