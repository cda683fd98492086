"""`atlas site` at many places."""

import json
from collections import Counter
from pathlib import Path
from unittest import mock

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from support import files
from support.reports import quick_site
from support.running import command, recipe_for, write_recipe

import atlas
from atlas._sources import scan_task
from atlas._sources.read import loading

W = files.winds(48)
KEYS = {"jets": {"definitions": "falloff"}, "layers": ["headline", "climate"]}
CELLS = (0, 0), (2, 3), (1, 1)


def written(kind):
    """The source, and the places of some of its cells."""
    lon, lat = files.lattice((3, 4))
    if kind == "WRF":
        source = files.save(files.wrf(W, stretch=np.linspace(0.9, 1.1, 4)), "a.nc")
    elif kind == "NREL":
        source = files.write_nrel(
            "a.h5", W, order=np.random.default_rng(0).permutation(12), chunks=(24, 4)
        )
    else:
        lon, lat = np.meshgrid(3 + 0.25 * np.arange(4), 55 - 0.25 * np.arange(3))
        data = files.era5(W)
        source = data.chunk(valid_time=24) if kind == "Dataset" else files.save(data, "a.nc")
    recipe = {"sources": {"it": source}, **KEYS}
    return recipe, [(lat[cell] + 0.003, lon[cell] - 0.002) for cell in CELLS]


@pytest.mark.parametrize("kind", ["ERA5", "WRF", "NREL", "Dataset"])
def test_each_report_equals_that_of_the_place_alone(kind):
    recipe, places = written(kind)
    report = quick_site(recipe=recipe, at=places)
    table = pd.read_csv("out/places.csv")
    for place, row, cell in zip(places, report["places"], CELLS, strict=True):
        with xr.open_dataset(Path("out", row["report"], "exports/profiles.nc")) as data:
            np.testing.assert_allclose(data.wind_speed, W.speed[..., *cell], atol=1e-3)
        assert row["latitude"] == pytest.approx(place[0])
    alone = quick_site(recipe=recipe, at=places[1], out="alone")
    assert alone.pop("folder") == Path("alone")
    assert json.loads(Path("out", table.report[1], "summary.json").read_text("utf-8")) == alone
    assert table.veer[1] == pytest.approx(alone["layers"]["veer"], 1e-6)


def test_the_files_are_scanned_and_read_once():
    for n in range(2):
        data = files.era5(W.during(slice(24 * n, 24 * n + 24)))
        files.save(data, f"{n}.nc", encoding={x: {"chunksizes": (24, 14, 3, 4)} for x in "uv"})
    with (
        mock.patch.object(loading, "gather", wraps=loading.gather) as reads,
        mock.patch.object(scan_task, "scan_container", wraps=scan_task.scan_container) as scans,
    ):
        quick_site(recipe=recipe_for("?.nc", **KEYS), at=["55,3", "54.5,3.75", "54.75,3.25"])
    assert Counter(call.args[1] for call in reads.call_args_list) == {"u": 2, "v": 2}
    assert scans.call_count == 2


def test_names_stay_text_and_a_place_outside_keeps_its_row(capsys):
    names = ["=1+1", "../../up", "<b>Ærø</b>", "007", "007", "far away"]
    table = {"Site": names, "Lat (°N)": [55, 55, 54.5, 54.5, 54.75, 40], "Lon (°E)": 3.25}
    pd.DataFrame(table).to_csv("places.csv", sep=";", decimal=",", index=False)
    recipe = write_recipe(files.save(files.era5(W), "a.nc"), **KEYS)
    with mock.patch("atlas._sites.sections.jets.section.figures"):
        status, said, errors = command(capsys, "site", "--recipe", recipe, "--at", "places.csv")
    assert status == 0
    assert "1 of 6 places have no report: 'far away'" in errors
    assert "<b>Ærø</b>" in said
    out = Path("outputs/sites_it")
    found = pd.read_csv(out / "places.csv", dtype={"name": str})
    assert list(found.name) == ["'=1+1", *names[1:]]
    assert "outside the data" in found.left_out[5]
    folders = sorted(path.parent.name for path in out.glob("*/index.html"))
    assert folders == list(found.report[:5]) == ["1_1_1", "2_up", "3_b_r_b", "4_007", "5_007"]
    for page in (out / "index.html", out / folders[2] / "index.html"):
        assert "&lt;b&gt;Ærø" in page.read_text("utf-8")
        assert "<b>" not in page.read_text("utf-8")


def test_a_zone_is_reported_at_its_middle():
    def zone(name, west):
        ring = [[west, 54.4], [west + 0.2, 54.4], [west + 0.2, 54.6], [west, 54.6], [west, 54.4]]
        geometry = {"type": "Polygon", "coordinates": [ring]}
        return {"type": "Feature", "properties": {"name": name}, "geometry": geometry}

    zones = {"type": "FeatureCollection", "features": [zone("A", 2.9), zone("B", 3.6)]}
    Path("zones.geojson").write_text(json.dumps(zones))
    recipe = recipe_for(files.save(files.era5(W), "a.nc"), zones="zones.geojson", **KEYS)
    rows = quick_site(recipe=recipe, at="zones")["places"]
    assert [(row["name"], row["cell_longitude"]) for row in rows] == [("A", 3), ("B", 3.75)]


@pytest.mark.parametrize(
    ("source", "at", "words"),
    [
        ("a.nc", "zones", "the recipe has none"),
        ("a.nc", "none.csv", "Can't read the table of places"),
        ("a.nc", "mast.csv", "found no places"),
        ("a.nc", "bad.csv", "line 3: '95' under 'lat' is not a number from -90 to 90"),
        ("a.nc", ["10,10", "11,11"], "outside the data"),
        ("mast.csv", ["55,3", "54.5,3"], "a record of one place"),
    ],
)
def test_bad_places_are_refused_and_nothing_is_written(source, at, words):
    files.save(files.era5(W), "a.nc")
    files.table(W).to_csv("mast.csv", index=False)
    Path("bad.csv").write_text("lat,lon\n55,3\n95,3\n")
    with pytest.raises(atlas.InputError, match=words):
        quick_site(recipe=recipe_for(source), at=at)
    assert not Path("out").exists()
