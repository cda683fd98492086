"""Compare the layers of the same winds in different layouts."""

import numpy as np

from support.running import layers_of

KEYS = {"layers": ["headline", "jets"], "turbine": {"hub_height": 120, "diameter": 160}}


def layers(source, **keys):
    return layers_of(source, **KEYS | keys)


def assert_same_winds(found, expected, absent=()):
    """Cell by cell. Cells are paired by their mean speed, as the grids may differ."""
    assert set(expected.data_vars) - set(found.data_vars) == set(absent)
    known = found.wind_speed_hub.notnull().values
    apart = np.abs(
        found.wind_speed_hub.values[known][:, None] - expected.wind_speed_hub.values.ravel()
    )
    twin = apart.argmin(axis=1)
    assert len(set(twin)) >= 0.75 * expected.wind_speed_hub.size
    for name in found.data_vars:
        a, b = found[name].values[known], expected[name].values.ravel()[twin]
        if "direction" in name:
            a = b + (a - b + 180) % 360 - 180
        np.testing.assert_allclose(a, b, 2e-4, 0.3 if "direction" in name else 0.02, err_msg=name)
    assert found.period == expected.period
