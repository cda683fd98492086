"""Power curves in the units that they state, and up to their cut-out."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import atlas
from atlas._turbines.power_curves import from_library, read_power_curve

CURVE = [[3, 11, 25], [0, 9000, 9000]]


def read(text):
    Path("curve.csv").write_text(text)
    return read_power_curve(Path("curve.csv"))


@pytest.mark.parametrize(
    "text",
    [
        "wind speed (mph),power (kW)\n6.711,0\n24.606,9000\n55.923,9000",
        "Wind power (MW);Velocity [km/h]\n0;10,8\n9;39,6\n9;90",
        "speed,power\nknots,megawatts\n5.832,0\n21.382,9\n48.596,9",
        "Wind speeds in km/h\nPower in W\nspeed,power\n10.8,0\n39.6,9e6\n90,9e6",
        "Cut-out wind speed,25 m/s\nRated power,9 MW\nspeed,power (kW)\n3,0\n11,9000",
        "speed (km/h),power (kW)\n10.8,0\n39.6,9000\ncut-out,90",
        "speed (m/s),3,11,25\npower (kW),0,9000,9000",
    ],
)
def test_what_a_curve_states_is_obeyed(text):
    np.testing.assert_allclose(read(text), CURVE, 2e-4)


def test_a_curve_in_a_workbook():
    with pd.ExcelWriter("curve.xlsx") as book:
        pd.DataFrame({"About": ["Synthetic"]}).to_excel(book, sheet_name="About")
        curve = pd.DataFrame({"wind speed (m/s)": CURVE[0], "Ct": 0.8, "power (kW)": CURVE[1]})
        curve.to_excel(book, sheet_name="Curve", startrow=3)
    np.testing.assert_array_equal(read_power_curve(Path("curve.xlsx")), CURVE)


@pytest.mark.parametrize("header", ["speed (Bft),power (kW)", "speed (m/s),power (%)"])
def test_units_that_cannot_be_converted_are_refused(header):
    with pytest.raises(atlas.InputError, match="Give them in"):
        read(f"{header}\n3,0\n11,100\n12,100")


def test_a_curve_that_stops_early_without_a_cut_out_is_warned_of(caplog):
    assert read("speed,power\n3,0\n11,9000")[0][-1] == 11
    assert "ends at full power at 11 m/s" in caplog.text


def test_library_curves_run_on_to_their_cut_out():
    speeds, powers = from_library("DOE_GE_1.5MW_77")[2]
    assert np.interp([24, 25.1], speeds, powers, right=0) == pytest.approx([1500, 0], abs=3)
    # This one is a hair short of 25 m/s. Another curve would cost its atlases their checkpoints.
    assert from_library("IEA_Reference_15MW_240")[2][0][-1] == 24.99999882
