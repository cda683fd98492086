from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import files, twin
from support.running import layers_of

import atlas
from atlas._physics.interpolation import speeds_at
from atlas._physics.logarithm import logarithms
from atlas._physics.profiles import Profiles
from atlas._physics.rotor import Rotor, rews_cubed


def steady(heights, speeds, **keys):
    """The layers of one profile that never changes."""
    w = files.winds(3, (1, 2), heights=heights)
    w.speed[:] = np.array(speeds)[:, None, None]
    path = files.save(files.height_levels(w), f"steady{len(list(Path().iterdir()))}.nc")
    return layers_of(path, **keys).isel(latitude=0, longitude=0)


@settings(max_examples=80)
@given(
    st.integers(0, 10_000),
    st.booleans(),
    st.sampled_from([0, 0.1, 0.5]),
    st.sampled_from(["integral", "segments"]),
)
def test_interpolation_and_rews_equal_their_twins(seed, moving, missing, method):
    rng = np.random.default_rng(seed)
    nominal = rng.choice([20, 30], rng.integers(6, 12)).cumsum()[:, None]
    height = nominal * (rng.choice([0.875, 1, 1.125], 12) if moving else 1)
    speed = rng.uniform(0, 25, (len(nominal), 12)).astype("f4")
    speed[rng.random(speed.shape) < missing] = np.nan
    profiles, each = (
        Profiles(speed.copy(), height),
        list(zip(np.broadcast_to(height, speed.shape).T, speed.T, strict=True)),
    )
    targets = [20, 53, 60, 150, 400]
    expected = [[twin.speed_at(z, u, target) for z, u in each] for target in targets]
    np.testing.assert_allclose(speeds_at(profiles, targets), expected, 1e-5, 1e-5)
    found = np.cbrt(rews_cubed(profiles, Rotor(100, 150), method))
    np.testing.assert_allclose(found, [twin.rews(z, u, 100, 75, method) for z, u in each], 1e-4)


def test_power_curve_working_groups_example():
    heights = [52.5, *np.arange(67.5, 138, 10)]
    speeds = [14.09, 14.60, 14.85, 15.01, 15.18, 15.36, 15.56, 15.69, 15.81]
    found = steady(heights, speeds, turbine={"hub_height": 96, "diameter": 90}, rews="segments")
    assert np.cbrt(found.power_density_rews / 0.6125) == pytest.approx(15.1464, abs=5e-5)


def test_linear_profile_has_a_closed_form():
    heights = np.array([10, 100, 200, 300])
    found = steady(heights, 10 + 0.02 * (heights - 150))
    # Over a disc the mean of (z − hub)² is a quarter of the radius squared.
    assert found.power_density_rews == pytest.approx(
        0.6125 * (1000 + 3 * 10 * 0.02**2 * 120**2 / 4), rel=1e-5
    )


def test_borvarans_power_densities_give_his_bias():
    hub = np.cbrt(1378.5 / 0.6125)
    # The hub's level stands for the slice within ±30 m, half of the radius.
    middle = 1 / 3 + np.sqrt(3) / (2 * np.pi)
    outer = np.cbrt((1302.8 / 0.6125 - middle * hub**3) / (1 - middle))
    found = steady(
        [50, 110, 170],
        [outer, hub, outer],
        turbine={"hub_height": 110, "diameter": 120},
        rews="segments",
    )
    assert found.power_density_rews == pytest.approx(1302.8, rel=1e-5)
    assert found.power_density_bias == pytest.approx(5.8, abs=0.05)


def test_two_levels_give_a_power_law_and_bulk_shear():
    found = steady([10, 100], [5, 10])
    assert found.wind_speed_hub == pytest.approx(10 * 1.5 ** np.log10(2), rel=1e-5)
    assert found.large_shear_frequency == 100
    assert "10–100 m" in found.large_shear_frequency.basis
    assert "three or more levels" in found.left_out["power_density_bias"]
    assert "llj_frequency_shear" not in found


def test_shear_of_exactly_the_threshold_is_not_large():
    for low in (3.17, 7.03, 12.99, 21.41):
        assert steady([40, 60, 150], [low, low + 1, 25]).large_shear_frequency == 0
        assert steady([40, 60, 150], [low, low + 1.01, 25]).large_shear_frequency == 100


@pytest.mark.parametrize(("speed", "percent"), [(2.9, 0), (15, 100), (25, 100), (25.1, 0)])
def test_the_default_turbine_runs_up_to_its_cut_out(speed, percent):
    assert steady([10, 150, 300], [speed] * 3).capacity_factor == pytest.approx(percent, abs=0.1)


CURVE = [(3, 0), (7.5, 1250.5), (12, 8000), (25, 8000)]


@pytest.mark.parametrize(
    "saved",
    [
        b"speed,power\n3,0\n7.5,1250.5\n12,8000\n25,8000\n",
        "3,0\n7.5,1250.5\n12,8000\n25,8000".encode("utf-8-sig"),
        "Kurve für X;;\r\n\r\nWind (m/s);Cp;Leistung (kW)\r\n"
        "3;0;0\r\n7,5;0,4;1.250,5\r\n12;0,4;8.000\r\n25;0,1;8.000\r\n;;\r\n".encode("cp1252"),
        "WIND SPEED\tPOWER (MW)\n25\t8\n12\t8\n7.5\t1.2505\n3\t0\n".encode("utf-16"),
        b'Wind speed,Power\nm/s,kW\n3,0\n7.5,"1,250.5"\n12,"8,000"\n25,"8,000"\n25,0\n',
    ],
)
def test_power_curves_as_spreadsheets_save_them(saved):
    Path("curve.csv").write_bytes(saved)
    found = steady(
        [10, 100, 200],
        [9] * 3,
        turbine={"hub_height": 110, "diameter": 164, "power_curve": "curve.csv"},
    )
    assert found.capacity_factor == pytest.approx(
        np.interp(9, *zip(*CURVE, strict=True)) / 80, rel=1e-5
    )


def test_without_a_curve_energy_is_left_out():
    found = steady([10, 100, 150, 200], [9] * 4, turbine={"hub_height": 110, "diameter": 164})
    assert "no power curve" in found.left_out["llj_energy_gain_shear"]
    assert "capacity_factor" not in found


def test_a_curve_in_an_unstated_unit_is_refused():
    Path("curve.csv").write_text("speed,power\n3,0\n12,8\n25,8\n")
    with pytest.raises(atlas.InputError, match="doesn't look like kW"):
        steady(
            [10, 100, 200],
            [9] * 3,
            turbine={"hub_height": 110, "diameter": 164, "power_curve": "curve.csv"},
        )


def test_our_logarithm_is_numpys_to_rounding():
    values = np.concatenate([np.geomspace(1e-30, 1e30, 5001), np.linspace(0.5, 2, 5001)])
    values = values.astype("f4")
    np.testing.assert_allclose(logarithms(values), np.log(values.astype("f8")), rtol=3e-7)
    assert np.isnan(logarithms(np.array([0, -1, np.nan, np.inf], "f4"))).all()
