"""An invented history of four fleets on two assessed stocks and a third species, calibrated beside its truth."""

from _invented_history import beside_truth, invented_history

import jaxfish

tables, truth = invented_history(seed=1)
found = jaxfish.calibrate(jaxfish.import_fleets(tables), hindcast=3).to_dict()
for name in ("landings_error_ratio", "uncalibrated_error_ratio"):
    print(f"hindcast {name}: {found['hindcast'][name]:.3f}")
compared = beside_truth(found["parameters"], truth)
is_shown = compared.input.isin(
    ["catchability", "effort_elasticity", "biomass_elasticity", "fuel_cost", "crew_share"]
)
print(compared[is_shown].round(3).to_string(index=False))
