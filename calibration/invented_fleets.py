"""An invented history of four fleets on two assessed stocks and a third species, calibrated beside its truth."""

from _invented_history import beside_truth, invented_history

import jaxfish

tables, truth = invented_history(seed=1)
result = jaxfish.calibrate(jaxfish.import_fleets(tables), hindcast=3)
print(result.summary(), end="\n\n")
print(beside_truth(result.to_dict()["parameters"], truth).round(3).to_string(index=False))
