import numpy as np
import pytest

import jaxfish
from jaxfish import InputError

CHAIN = {"mortality": [2, 0.2, 0.2], "spawning_share": [0, 0, 1]}


def test_the_widest_sectors():
    widest = [
        jaxfish.absolute_stability(**CHAIN, sector=(a, None)).to_dict()["largest_b"] for a in (-2, -4, -4.4)
    ]
    assert widest == [pytest.approx(16.7794, abs=1e-4), pytest.approx(12.1971, abs=1e-4), None]


@pytest.mark.parametrize("a", [-2, 0, 5])
def test_each_case_is_the_geometry_of_the_nyquist_curve(a, tmp_path):
    s = 1j * np.linspace(0, 20, 200_001)
    g = 1 / ((s + 3) * (s + 1.2) ** 2)
    widest = jaxfish.absolute_stability(**CHAIN, sector=(a, None)).to_dict()["largest_b"]
    for b in (0.999 * widest, 1.001 * widest):
        beyond = np.abs(g + (1 / a + 1 / b) / 2) - abs(1 / a - 1 / b) / 2 if a else g.real + 1 / b
        result = jaxfish.absolute_stability(**CHAIN, sector=(a, b))
        assert result.to_dict()["stable"] == (b < widest) == bool(np.all(beyond * (-1 if a < 0 else 1) > 0))
    assert (result.save(tmp_path) / "nyquist.csv").exists()


def test_a_verdict_on_a_recruitment_function():
    def ricker(slope, span):
        return jaxfish.absolute_stability(**CHAIN, recruitment=lambda y: slope * y * np.exp(-y), span=span)

    gentle = ricker(20, (0.3, 6)).to_dict()
    assert (gentle["stable"], gentle["equilibrium"]) == (True, pytest.approx(np.log(20 / 4.32)))
    assert ricker(2e5, (5, 15)).to_dict()["stable"] is False
    assert "empty sea" in ricker(20, (0, 6)).warnings[0]
    with pytest.raises(InputError, match="minimal"):
        jaxfish.absolute_stability(mortality=[1, 1], spawning_share=[1, 0], sector=(0, 1))


def test_several_equilibria_in_the_span_are_named():
    result = jaxfish.absolute_stability(
        mortality=[0.0], spawning_share=[1.0], recruitment=lambda y: 5 * y**2 / (4 + y**2), span=(0.5, 9)
    )
    assert (result.to_dict()["stable"], result.to_dict()["equilibrium"]) == (False, pytest.approx(4))
    assert "2 equilibria" in result.warnings[0] and "above 1 " in result.warnings[0]


def test_a_saved_verdict_repeats_with_an_open_sector_or_with_the_function_given_again(tmp_path):
    result = jaxfish.absolute_stability(**CHAIN, sector=(-2, None))
    assert jaxfish.repeat(result.save(tmp_path / "sector")).to_dict() == result.to_dict()

    result = jaxfish.absolute_stability(**CHAIN, recruitment=np.sqrt, span=(0.01, 6))
    folder = result.save(tmp_path / "function")
    with pytest.raises(InputError, match="cannot hold recruitment"):
        jaxfish.repeat(folder)
    assert jaxfish.repeat(folder, recruitment=np.sqrt).to_dict() == result.to_dict()
