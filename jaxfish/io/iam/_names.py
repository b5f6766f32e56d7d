"""IAM's names of inputs, and ours."""

OF_FLEETS = {
    "nbv_f": "vessels", "cshr_f": "crew_share", "persc_f": "personnel_cost", "eec_f": "social_contributions",
    "mwh_f": "minimum_wage", "rep_f": "repair_cost", "gc_f": "gear_cost", "fixc_f": "fixed_cost",
    "dep_f": "depreciation", "ic_f": "capital_cost", "K_f": "capital", "inv_f": "investment", "FTE_f": "fte",
}  # fmt: skip
OF_METIERS = {
    "nbv_f_m": "vessels", "effort1_f_m": "trips", "effort2_f_m": "trip_length", "cnb_f_m": "crew",
    "fc_f_m": "fuel_cost", "vf_f_m": "fuel_price", "ovcDCF_f_m": "other_variable_cost", "lc_f_m": "levy",
    "lcd_f_m": "undersized_levy", "cshr_f_m": "metier_crew_share", "Lref_f_m": "reference_landings",
    "GVLref_f_m": "reference_revenue",
}  # fmt: skip
OF_AGES = {
    "N_it0": "numbers", "M_i": "natural_mortality", "mat_i": "maturity", "wStock_i": "stock_weight",
    "wL_i": "catch_weight", "wD_i": "discard_weight", "doth_i": "other_discard_share", "Fbar": "fbar_weight",
}  # fmt: skip
OF_CATCHES = {"Lref_f_m_e": "landings", "dd1_f_m_e": "exemption", "dd2_f_m_e": "total_exemption"}
OF_STATIC_CATCHES = {"LPUE_f_m_e": "lpue", "d_f_m_e": "discard_share", "dst_f_m_e": "undersized_share"}
# Those that a scenario or a time series may change.
CHANGEABLE = (
    OF_FLEETS | OF_METIERS | OF_AGES | OF_CATCHES | OF_STATIC_CATCHES
    | {
        "nbv_f": "fleet_vessels", "nbv_f_m": "metier_vessels", "tripLgth_f_m": "trip_hours", "F_fmi": "f",
        "Foth_i": "other_f", "d_i": "discard_share", "sr": "discard_survival", "r": "r", "K": "k", "P_fmce": "price",
        "P_fme": "price", "theta_e": "discard_price_ratio", "Pst_e": "undersized_price", "icat": "grade_share",
        "N_i0t": "recruitment_a", "Ffmi": "f", "FLWfmi": "landings_rate", "FDWfmi": "discards_rate",
        "FRWToth_i": "other_landings_rate", "FDWToth_i": "other_discards_rate", "Ni0": "seasonal_recruits",
    }
)  # fmt: skip
IN_PERCENT = ("cshr_f", "cshr_f_m", "lc_f_m", "lcd_f_m")
# IAM's distributions: NumPyro's name, and its arguments from IAM's parameters.
DISTRIBUTIONS = {
    "norm": ("Normal", lambda a, b, c: {"loc": a, "scale": b}),
    "lnorm": ("LogNormal", lambda a, b, c: {"loc": a, "scale": b}),
    "unif": ("Uniform", lambda a, b, c: {"low": a, "high": b}),
    "gamma": ("Gamma", lambda a, b, c: {"concentration": a, "rate": 1 / b}),
    "exp": ("Exponential", lambda a, b, c: {"rate": 1 / a}),
    "weibull": ("Weibull", lambda a, b, c: {"concentration": a, "scale": b}),
    "beta": ("Beta", lambda a, b, c: {"concentration1": a, "concentration0": b}),
    "logis": ("Logistic", lambda a, b, c: {"loc": a, "scale": b}),
    "cauchy": ("Cauchy", lambda a, b, c: {"loc": a, "scale": b}),
    "pois": ("Poisson", lambda a, b, c: {"rate": a}),
    "binom": ("Binomial", lambda a, b, c: {"total_count": a, "probs": b}),
    "nbinom": ("NegativeBinomial", lambda a, b, c: {"total_count": a, "probs": 1 - b}),
    "geom": ("Geometric", lambda a, b, c: {"probs": a}),
    "chisq": ("Chi2", lambda a, b, c: {"df": a}),
    "t": ("StudentT", lambda a, b, c: {"df": a}),
}
