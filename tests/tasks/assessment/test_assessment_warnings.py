"""What the advice and the NumPyro model say beside their numbers."""

import numpy as np
import pytest
from invented import invented_stock

import jaxfish
from jaxfish.management.advice._advice import share_near_extinction
from jaxfish.tasks.assessment.assess._warnings import noise_warnings


def test_the_advice_warns_of_noise_near_the_bound():
    def warned(sd):
        draws = {name: np.full(10, x) for name, x in {"fmsy": 0.2, "k": 1, "n": 2, "process_sd": sd}.items()}
        return list(noise_warnings(share_near_extinction(draws)))

    assert "extinct" in warned(0.45)[0] and not warned(0.2)


def test_a_model_made_from_a_table_says_what_the_reader_guessed():
    stock = invented_stock()
    stock.loc[5, "index"] = -99
    with pytest.warns(jaxfish.JaxfishWarning, match="missing-value code in 1985"):
        jaxfish.bayes_model(stock)
