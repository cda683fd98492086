"""A farm's yield, against a plain foxes script."""

import runpy
from pathlib import Path

import foxes
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from pyproj import Geod, Transformer
from support import files
from support.reports import quick_site
from support.running import REAL, ROOT, command, needs_real_files, recipe_for, write_recipe

import atlas
from atlas._recipe.loading import load_recipe
from atlas._sites.sections.farm.layouts import with_rows
from atlas._sites.sections.farm.plan import plan_farm

W = files.winds(150, heights=[10, 20, 60, 100, 150, 200, 270, 320, 400])
KEYS = {"jets": {"definitions": "falloff"}, "layers": ["headline", "rotor"]}
GRID = {"rows": 3, "columns": 2, "spacing": [5, 4], "facing": 340, "turbulence": 6}
CURVES = pd.DataFrame(
    {"ws": [3, 7, 11, 25], "P": [0, 4000, 15000, 15000], "ct": [0.8, 0.8, 0.75, 0.05]}
)
XY = np.array([[0, 0], [1500, 200], [300, -1400], [1900, -1100.0]])


def mast(table=None):
    (files.table(W) if table is None else table).to_csv("mast.csv", index=False)
    return "mast.csv"


def own_turbine():
    CURVES.set_axis(["Wind speed (m/s)", "Power (kW)", "Ct"], axis=1).to_csv("t.csv", index=False)
    return {"hub_height": 150, "diameter": 240, "power_curve": "t.csv"}


def planned(farm, **keys):
    return plan_farm(load_recipe(recipe_for("unused", farm={"turbulence": 6} | farm, **keys)))


def plain_foxes(xy, speed, direction, turbulence, models):
    book, farm = foxes.models.ModelBook(), foxes.WindFarm()
    book.turbine_types["t"] = foxes.models.turbine_types.PCtFile(CURVES.astype(float), D=240, H=150)
    for place in xy:
        farm.add_turbine(foxes.Turbine(place, turbine_models=["t"]), verbosity=0)
    table = pd.DataFrame(
        {"WS": speed, "WD": direction, "TI": turbulence, "RHO": 1.225}, dtype=float
    )
    states = foxes.input.states.StatesTable(table, list(table))
    with foxes.Engine.new("single", verbosity=0):
        found = foxes.algorithms.Downwind(farm, states, models, mbook=book, verbosity=0).calc_farm()
    return found["AMB_P"].values, found["P"].values


def test_one_turbine_loses_nothing_and_gives_the_capacity_factor():
    table = files.table(W)
    table.loc[:9, table.columns.str.contains("direction")] = np.nan
    farm = GRID | {"rows": 1, "columns": 1}
    report = quick_site(recipe=recipe_for(mast(table), farm=farm, **KEYS))
    found, layers = report["farm"]["yield"], report["layers"]
    assert found["all"]["wake_loss_percent"] == 0
    assert found["all"]["net_capacity_factor"] == pytest.approx(layers["capacity_factor"], 1e-6)
    assert found["jets"]["net_capacity_factor"] == pytest.approx(
        layers["capacity_factor_llj_falloff"], 1e-6
    )
    assert found["in"]["time_percent"] == pytest.approx(layers["llj_in_rotor_falloff"], 1e-6)
    assert "10 of 150 profiles have no direction" in " ".join(report["farm"]["warnings"])


def test_a_farm_equals_a_plain_foxes_script(capsys):
    pd.DataFrame(XY, columns=["x", "y"]).assign(name=["=A1", "B", "C", "D"]).to_csv("l.csv")
    percent = {"no_jet": 7, "below": 2, "in": 3, "above": 5}
    farm = {"layout": "l.csv", "turbulence": percent}
    recipe = write_recipe(mast(), farm=farm, turbine=own_turbine(), **KEYS)
    status, said, _ = command(capsys, "site", "--recipe", recipe, "--out", "out")
    assert status == 0
    found = pd.read_json("out/summary.json", typ="series")["farm"]["yield"]
    core = pd.read_csv("out/jets.csv").core_height_falloff_m
    position = np.select([core < 30, core <= 270, core > 270], ["below", "in", "above"], "no_jet")
    stated = np.array([percent[one] for one in position]) / 100
    with xr.open_dataset("out/exports/profiles.nc") as data:
        states = XY, data.rews.values, W.direction[:, 4, 0, 0]
    niayifar = ["CrespoHernandez_max_ka03837_kb0003678", "Niayifar"]
    gross, net = plain_foxes(*states, stated, niayifar)
    for name in ("no_jet", "in", "above"):
        sums = [x[position == name].sum() / 150 * 8766e-6 for x in (gross, net)]
        assert sums[1] < sums[0]
        assert [found[name][f"{x}_GWh_a_year"] for x in ("gross", "net")] == pytest.approx(
            sums, 1e-5
        )
    turbines = pd.read_csv("out/farm_turbines.csv")
    np.testing.assert_allclose(turbines.net_GWh_a_year, net.mean(axis=0) * 8766e-6, 1e-5)
    assert turbines.turbine[0] == "'=A1"
    assert f"Wakes take {100 * (1 - net.sum() / gross.sum()):.1f} %" in " ".join(said.split())
    gross, net = plain_foxes(*states, 1.5 * stated, ["TurbOPark"])
    loss = found["all"]["wake_loss_by_scenario"]["TurbOPark"]["higher"]
    assert loss == pytest.approx(100 * (1 - net.sum() / gross.sum()), abs=1e-3)
    page = Path("out/index.html").read_text("utf-8")
    assert "only through it" in page
    assert "figures/farm_layout.png" in page


@needs_real_files
def test_the_table_is_within_half_a_point_of_single_states_on_a_lidar_month():
    turbulence = {"no_jet": 7, "below": 2, "in": 3, "above": 5}
    found = {}
    for method in ("states", "auto"):
        farm = GRID | {"facing": 250, "turbulence": turbulence, "method": method}
        recipe = recipe_for(str(REAL / "lidar/energinet_baltic_2022-03.csv"), farm=farm, **KEYS)
        said = quick_site(recipe=recipe)["farm"]
        found[said["method"]] = [
            pd.DataFrame(said["yield"][name]["wake_loss_by_scenario"]) for name in ("all", "jets")
        ]
    assert 0 < np.abs(np.subtract(found["table"], found["states"])).max() < 0.5


def test_rows_count_from_the_wind_that_they_face():
    w = files.winds(12, heights=W.heights)
    w.speed[:], w.direction[:] = 8 + 0.01 * np.arange(12)[:, None, None, None], 340
    w.direction[::2] += 0.1
    for method in ("states", "table"):
        recipe = recipe_for(mast(files.table(w)), farm=GRID | {"method": method}, **KEYS)
        power = quick_site(recipe=recipe)["farm"]["power_by_row_facing_kW"]["all"]
        assert power[0] == pytest.approx(6600, 0.03)
        assert 0.1 * power[0] < power[1] < power[2] < 0.6 * power[0]


@pytest.mark.parametrize("kind", ["degrees", "km", "utm", "windio"])
def test_every_form_of_a_layout_gives_the_same_positions(kind):
    bearing = np.degrees(np.arctan2(*XY.T))
    lon, lat, _ = Geod(ellps="WGS84").fwd([-72.2] * 4, [40.0] * 4, bearing, np.hypot(*XY.T))
    x, y = Transformer.from_crs(4326, 32618, always_xy=True).transform(lon, lat)
    farm = {"layout": "l.csv"}
    if kind == "windio":
        Path("farm.yaml").write_text(
            f"layouts:\n- coordinates: {{x: {x}, y: {y}, crs: 'EPSG:32618'}}\n"
            "turbines: {hub_height: 119, rotor_diameter: 240}"
        )
        Path("system.yaml").write_text("site: !include absent.nc\nwind_farm: !include farm.yaml")
        farm = {"layout": "system.yaml"}
    else:
        columns = {
            "degrees": {"Latitude": lat, "Longitude": lon},
            "km": {"X [km]": XY[:, 0] / 1000, "Y [km]": XY[:, 1] / 1000},
            "utm": {"Northing (m)": y, "Easting (m)": x},
        }
        pd.DataFrame(columns[kind]).to_csv("l.csv", sep=";", decimal=",", index=False)
        farm |= {"crs": "EPSG:32618"} if kind == "utm" else {}
    plan = planned(farm)
    np.testing.assert_allclose(plan.layout.xy, XY - XY.mean(axis=0), atol=0.5)
    assert ["hub height of 119 m" in words for words in plan.warnings] == [True] * (
        kind == "windio"
    )


def test_the_rows_of_a_layout_file_are_found_near_the_prevailing_wind():
    grid = planned({"rows": 5, "columns": 4, "spacing": [7, 5], "facing": 253}).layout
    pd.DataFrame(grid.xy, columns=["x", "y"]).to_csv("l.csv", index=False)
    found = with_rows(planned({"layout": "l.csv"}).layout, 270, 240)
    assert found.facing == 253
    np.testing.assert_array_equal(found.rows, grid.rows)


@pytest.mark.parametrize("start", ["Wind speed (km/h)", "All speeds in km/h;\nWind speed"])
def test_a_thrust_curve_of_its_own_is_converted_and_runs_on_to_the_cut_out(start):
    Path("ct.csv").write_text(f"{start};Thrust coefficient\n10,8;0,8\n43,2;0,4\n")
    speeds, cts = planned(
        GRID, turbine=own_turbine() | {"thrust_curve": "ct.csv"}
    ).wakes.thrust_curve
    np.testing.assert_allclose(np.interp([3, 12, 24], speeds, cts), [0.8, 0.4, 0.05])


@pytest.mark.parametrize(
    ("farm", "keys", "words"),
    [
        ({"layout": "twice.csv"}, {}, "'A' and 'C' overlap: they stand 100 m apart"),
        ({"layout": "degrees.csv"}, {}, "head degrees 'longitude' and 'latitude'"),
        ({"layout": "mast.csv"}, {}, "found no positions"),
        ({"layout": "hole.csv"}, {}, "line 3: '' under 'y' is not a number"),
        ({"layout": "none.yaml"}, {}, "Can't read the layout"),
        ({"layout": "other.yaml"}, {}, "no windIO wind farm"),
        ({"layout": "twice.csv", "crs": "nonsense"}, {}, "is no CRS"),
        (GRID | {"spacing": 0.9}, {}, "overlap"),
        (GRID | {"spacing": 1500}, {}, "not in metres"),
        (GRID | {"layout": "twice.csv"}, {}, "not both"),
        (GRID | {"turbulence": None}, {}, "State it in percent"),
        (GRID | {"turbulence": 0.06}, {}, "write 6 for 6 %"),
        (GRID | {"turbulence": {"below": 2, "in": 3, "above": 5}}, {}, "no_jet too"),
        (GRID, {"turbine": {"hub_height": 150, "diameter": 240}}, "no power curve"),
        (GRID, {"turbine": "2020ATB_NREL_Reference_7MW_200"}, "no thrust curve"),
    ],
)
def test_a_bad_farm_is_refused_before_any_wind_is_read(farm, keys, words):
    mast()
    Path("twice.csv").write_text("name,x,y\nA,0,0\nB,900,0\nC,0,100\n")
    Path("degrees.csv").write_text("x,y\n-73.1,40.2\n-73.2,40.2\n")
    Path("hole.csv").write_text("x,y\n0,0\n900,\n")
    Path("other.yaml").write_text("layouts: [{coordinates: {x: [0, 900], y: [0]}}]")
    with pytest.raises(atlas.InputError, match=words):
        atlas.site(recipe=recipe_for("absent.nc", farm={"turbulence": 6} | farm, **keys))


def test_the_example_of_gadde_and_stevens():
    example = runpy.run_path(str(ROOT / "examples/gadde2021.py"))
    power = example["power_by_row"]("Niayifar")
    # With foxes' models in the wrong order, the last row makes next to nothing.
    assert power["above"][-1] > 0.3
    verdicts = [bool(holds(power)) for holds in example["FINDINGS"].values()]
    assert verdicts == [True, True, True, False, False]
