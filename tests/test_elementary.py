import numpy as np
import pytest

from atlas._physics.elementary import exponentials, logarithms


@pytest.mark.parametrize("size", [0, 1, 7, 8, 9, 100_003])
def test_logarithms_and_exponentials_are_good_to_rounding(size):
    x = np.random.default_rng(size).uniform(-85, 85, size).astype("f4")
    np.testing.assert_allclose(exponentials(x), np.exp(x.astype(float)), rtol=3e-7)
    for values in (np.exp(x), np.exp(x / 100)):
        np.testing.assert_allclose(logarithms(values), np.log(values.astype(float)), rtol=4e-7)


def test_what_has_no_answer_is_nan():
    assert np.isnan(logarithms(np.array([0, -1, np.nan, np.inf]))).all()
    found = exponentials(np.array([np.nan, -np.inf, -200, 0, 200, np.inf]))
    np.testing.assert_array_equal(found, [np.nan, 0, 0, 1, np.inf, np.inf])
