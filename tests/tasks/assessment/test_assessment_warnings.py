"""What the advice and the NumPyro model say beside their numbers."""

import numpy as np

from jaxfish.management.advice._advice import share_near_extinction
from jaxfish.tasks.assessment.assess._warnings import noise_warnings


def test_the_advice_warns_of_noise_near_the_bound():
    def warned(sd):
        draws = {name: np.full(10, x) for name, x in {"fmsy": 0.2, "k": 1, "n": 2, "process_sd": sd}.items()}
        return list(noise_warnings(share_near_extinction(draws)))

    assert "extinct" in warned(0.45)[0] and not warned(0.2)
