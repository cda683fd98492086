"""NORA3, NEWA and NCAR's ERA5 from stand-ins in their layouts, and `fetch --check` on them."""

import itertools
import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import rasterio
import yaml
from support import archives as served
from support import files
from support.cds import without_waiting
from support.running import ROOT, assert_same_layers, command, layers_of

import atlas

NORA3, NEWA = {"catalog": "nora3"}, {"catalog": "newa"}
NCAR = {"catalog": "ncar_era5"}
BORKUM = {"west": 6.5, "east": 6.8, "south": 54.0, "north": 54.15}
DATA = Path("data")


@pytest.fixture
def server(monkeypatch):
    without_waiting(monkeypatch.setattr)
    with served.archives(monkeypatch.setenv) as stand_in:
        yield stand_in
    assert stand_in.most_busy <= 1


def recipe(sources, start="2018-04-30", end="2018-05-01", **keys):
    keys = {"region": BORKUM, "period": {"start": start, "end": end}, "layers": "headline"} | keys
    Path("r.yaml").write_text(json.dumps({"sources": sources, **keys}))
    return "r.yaml"


def assert_has_the_served_winds(layers, first, count, step=1.0, rtol=1e-4):
    """At 100 m, where the test's hub is, and at each cell's own position."""
    start = (pd.Timestamp(first) - pd.Timestamp(0)) / pd.Timedelta(hours=1)
    hours = start + step * np.arange(count)[:, None, None]
    lon, lat = (
        x.broadcast_like(layers.wind_speed_hub).values for x in (layers.longitude, layers.latitude)
    )
    inside = layers.sample_count.values == count
    assert inside.sum() > 3
    expected = served.speed(hours, 100, lon, lat).mean(axis=0)
    np.testing.assert_allclose(layers.wind_speed_hub.values[inside], expected[inside], rtol)


HUB = {"turbine": {"hub_height": 100, "diameter": 100}}


def test_nora3_and_newa_make_an_atlas_with_their_credits_and_licences(server, capsys, monkeypatch):
    monkeypatch.setattr(served, "LABEL", {})  # What is labelled synthetic gets no credit.
    path = recipe(
        {"nora3": NORA3, "newa": NEWA}, products=["page"], layers=["headline", "jets"], **HUB
    )
    built = atlas.build(path, data=DATA, fetch=True, workers=1, progress=False)
    assert_has_the_served_winds(built["nora3"], "2018-04-30", 48, rtol=3e-4)
    assert_has_the_served_winds(built["newa"], "2018-04-30", 96, 0.5)
    said = built.manifest["sources"]
    assert said["newa"]["levels"]["read_m"] == [10, *served.NEWA_HEIGHTS]
    assert [one["warnings"] for one in said.values()] == [[], []]
    assert "non-commercial" in said["newa"]["licence"] and "MET Norway" in said["nora3"]["credit"]
    page = "".join(one.read_text("utf-8") for one in built.folder.glob("page/*.js"))
    assert "MET Norway. Licence: CC BY 4.0" in page and "non-commercial" in page
    server.sent.clear()
    assert "0 file(s) to fetch" in command(capsys, "fetch", path, "--data", DATA)[1]
    assert server.sent == []


def test_ncar_across_0_degrees_lies_in_the_right_place(server):
    region = {"west": -1, "east": 1, "south": 53, "north": 55}
    sources = {"era5": NCAR | {"every": 2}}
    path = recipe(sources, end="2018-04-30", region=region, products=["geotiff"], **HUB)
    promised = atlas.fetch(path, data=DATA, dry_run=True)["sources"]["era5"]
    server.sent.clear()
    built = atlas.build(path, data=DATA, fetch=True, workers=1, progress=False)
    assert len(server.sent) == promised["requests"] < 20 * 2 + 5 * 7
    assert "true heights" in built["era5"].levels and "humidity" in built["era5"].levels
    assert_has_the_served_winds(built["era5"], "2018-04-30", 24, rtol=0.01)
    with rasterio.open(built.folder / "era5/geotiff/wind_speed_hub.tif") as image:
        lon, lat = image.xy(range(image.height), [0] * image.height)
        assert image.width == 3 and lon[0] == pytest.approx(-0.5625)
    rows = served.gaussian_latitudes()[::2]
    np.testing.assert_allclose(lat, rows[(rows > 53) & (rows < 55)], atol=1e-3)


def test_newa_comes_whole_in_halves_and_quarters_through_trouble(server):
    keys = {
        "region": BORKUM | {"east": 7.2, "north": 54.4},
        "period": {"start": "2018-04-01", "end": "2018-04-02"},
    }
    path = recipe({"it": NEWA}, **keys)
    atlas.fetch(path, data="at_once")
    server.limit, server.served = 400_000, []
    troubles = itertools.cycle([None, "cut without a length", "page", None, 429])
    server.fault = lambda _: next(troubles)
    atlas.fetch(path, data=DATA)
    assert len(server.served) == len(set(server.served)) == 1 + 2 * 4
    found, whole = (
        layers_of(NEWA, data=Path(x), layers="headline", **keys) for x in (DATA, "at_once")
    )
    assert_same_layers(found, whole)


def test_newa_is_asked_for_less_whatever_its_words_for_too_much(server):
    server.fault = lambda request: 422 if "01T00:00:00&dt_stop=2018-04-02" in request.path else None
    atlas.fetch(recipe({"it": NEWA}, "2018-04-01", "2018-04-02"), data=DATA)
    assert len(list(DATA.rglob("2018*.nc"))) == 2


def test_years_that_an_archive_lacks_are_never_asked_for(server, capsys):
    path = recipe({"it": NEWA}, start="2018-12-31", end="2019-01-05")
    status, _, errors = command(capsys, "fetch", path, "--data", DATA)
    assert status == 2 and "NEWA runs from 2005 to 2018" in errors and len(server.sent) == 2
    with pytest.raises(atlas.InputError, match="outside the data: NEWA runs"):
        atlas.fetch(recipe({"it": NEWA}, start="2020", end="2020"), data=DATA)
    assert len(server.sent) == 2


def test_a_copy_of_the_catalog_can_have_another_address(server, monkeypatch):
    monkeypatch.delenv("ATLAS_NORA3_URL")
    catalog = yaml.safe_load((ROOT / "catalogs/nora3.yaml").read_text("utf-8"))
    how = catalog["entries"]["wind"]["metadata"]["fetch"]
    how["address"] = f"{server.url}/thredds/dodsC/nora3_subset_atmos/"
    Path("mine.yaml").write_text(yaml.safe_dump(catalog))
    assert atlas.fetch(recipe({"it": {"catalog": "mine.yaml"}}), check=True)["sources"]["it"][
        "ready"
    ]


def test_files_of_ones_own_in_an_archives_folder_are_read():
    (DATA / "nora3/wind").mkdir(parents=True)
    files.height_levels(files.winds(4)).to_netcdf(DATA / "nora3/wind/mine.nc")
    assert (layers_of(NORA3, data=DATA).sample_count == 4).all()


def test_check_finds_nothing_wrong_and_moves_little(server, capsys):
    any_server = {"files": f"{server.url}/thredds/dodsC/a.nc"}
    data = files.height_levels(files.winds(start="2018-04-30"))
    data.b.attrs["units"] = "degrees"
    data["time"] = "time", np.arange(48.0), {"units": "hours since 2018-04-30"}
    server.files["/thredds/dodsC/a.nc"] = served.described(data)
    path = recipe({"nora3": NORA3, "newa": NEWA, "era5": NCAR, "any": any_server, "local": "x.nc"})
    status, printed, _ = command(capsys, "fetch", path, "--check")
    assert status == 0, printed
    for topic in ("address", "names", "dimensions", "units", "heights", "period"):
        assert printed.count(f"ok      {topic}") == 4
    assert sum(size for _, size in server.sent) < 100_000 and not DATA.exists()


def _moved(request):
    if "nora3_subset_atmos" in request.path and "new=1" not in request.path:
        return 301, {"Location": request.path + "?&"["?" in request.path] + "new=1"}
    return None


@pytest.mark.parametrize(
    ("source", "change", "status", "words"),
    [
        (NORA3, {"renamed": {"wind_speed": "ff"}}, 2, "'wind_speed' is gone, and there is ff"),
        (NCAR, {"renamed": {"SP": "PS"}}, 2, "'SP' is gone, and there is PS"),
        (NEWA, {"renamed": {"WS": "wind"}}, 2, "names: it refuses 'WS'"),
        (NORA3, {"heights": [10, 100, 300]}, 2, "it has 10, 100, 300 m, and not 10, 20, 50"),
        (NEWA, {"heights": [50, 100, 150, 200, 250]}, 2, "heights: it refuses 75, 500 m"),
        (NORA3, {"fault": lambda _: 404}, 2, "set ATLAS_NORA3_URL, or mend `address`"),
        (NEWA, {"fault": lambda _: 404}, 2, "set ATLAS_NEWA_URL"),
        (NORA3, {"fault": _moved}, 2, "address: it has moved to"),
        (NORA3, {"fault": lambda r: 404 if "201805" in r.path else None}, 2, "period: there is no"),
        (NCAR, {"fault": lambda _: "page"}, 1, "a web page in place of data"),
    ],
)
def test_check_names_what_has_changed(server, capsys, source, change, status, words):
    vars(server).update(change)
    ended, printed, errors = command(capsys, "fetch", recipe({"it": source}), "--check")
    assert ended == status and words in errors and printed.count("FAILED") == 1
    assert len(server.sent) < 25
