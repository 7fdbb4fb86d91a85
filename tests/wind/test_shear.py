import numpy as np
import pytest

from wflib.wind.shear import interpolate_height, log_law, power_law, shear_exponent


def test_the_laws_on_round_numbers():
    assert power_law(5, 1, 128) == pytest.approx(10)
    assert log_law(6, 10, [100, 0.1, 0.01], roughness=0.1) == pytest.approx([9, 0, 0])


def test_two_levels_give_back_the_profile_that_made_them():
    rng = np.random.default_rng(0)
    speed, exponent, roughness = rng.uniform(0.01, 1, (3, 50))
    assert shear_exponent(speed, 10, power_law(speed, 10, 80, exponent), 80) == pytest.approx(
        exponent
    )
    at_100, at_58 = (log_law(speed, 10, height, roughness) for height in (100, 58))
    assert interpolate_height(-speed, 10, -at_100, 100, 58) == pytest.approx(-at_58)


def test_a_calm_or_a_gap_has_no_exponent():
    assert np.isnan(shear_exponent([0, 3, np.nan], 10, [3, 0, 3], 80)).all()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: power_law(5, 0, 80), "above 0"),
        (lambda: log_law(5, 1, 80, roughness=2), "above the roughness"),
        (lambda: interpolate_height(5, 10, 6, 10, 80), "same height"),
    ],
)
def test_impossible_heights_are_refused(call, message):
    with pytest.raises(ValueError, match=message):
        call()
