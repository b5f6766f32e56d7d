"""Eastern Pacific yellowfin tuna, 1934-1955. The stock only declines, so the profiles are long and flat."""

import jaxfish

print(jaxfish.fit(jaxfish.read(example="yellowfin"), profile=True).summary())
