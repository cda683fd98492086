"""index.html in headless Chromium, from disk."""

import numpy as np
import pytest
import xarray as xr
from playwright.sync_api import sync_playwright
from support import files
from support.atlases import LAMBERT_NAME, NASTY, shared_atlas
from support.running import program, recipe_for
from zarr.storage import LocalStore

import atlas

QUIET = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--disable-quic",
]


@pytest.fixture(scope="module")
def out(tmp_path_factory):
    return shared_atlas(tmp_path_factory)


@pytest.fixture(scope="module")
def browser():
    path = program("chromium")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=QUIET)


@pytest.fixture
def page(browser, out):
    """Fails the test on any console error, or any request that is not for a file."""
    page, faults = browser.new_page(viewport={"width": 1300, "height": 800}), []
    page.on("console", lambda message: message.type == "error" and faults.append(message.text))
    page.on("pageerror", lambda error: faults.append(str(error)))
    page.on(
        "request",
        lambda request: request.url.startswith(("file:", "data:")) or faults.append(request.url),
    )
    page.goto((out / "index.html").as_uri())
    choose(page)
    yield page
    page.close()
    assert faults == []


def choose(page, **choices):
    for name, value in choices.items():
        page.select_option(f"#{name}", value)
    page.wait_for_selector("body[data-ready=yes]")


def pixel_of(page, lon, lat):
    box = page.locator("#left .map").bounding_box()
    point = page.evaluate(
        "place => panes[0].map.latLngToContainerPoint(place)", [float(lat), float(lon)]
    )
    return box["x"] + point["x"], box["y"] + point["y"]


def layers(out, source):
    return xr.open_zarr(LocalStore(out / source / "atlas.zarr")).compute()


@pytest.mark.parametrize("source", ["era5", LAMBERT_NAME])
@pytest.mark.parametrize("time", ["", "hour:05 UTC"])
def test_the_value_under_the_pointer_is_the_zarrs(page, out, source, time):
    choose(page, source=source, layer="Jet frequency" if time else "Mean wind speed at hub height")
    if time:
        choose(page, time=time)
    data = layers(out, source)
    layer = data.llj_frequency_falloff_by_hour.sel(hour=5) if time else data.wind_speed_hub
    values, lat, lon = (
        x.values.ravel() for x in xr.broadcast(layer, data.latitude, data.longitude)
    )
    for cell in np.random.default_rng(0).choice(len(values), 10):
        page.mouse.move(*pixel_of(page, lon[cell], lat[cell]))
        assert float(page.get_attribute("#left .readout", "data-value")) == values[cell]


def test_a_click_shows_the_cycles_of_both_sources_on_one_scale(page, out):
    choose(page, compare=LAMBERT_NAME)
    page.mouse.click(*pixel_of(page, -72.5, 39.5))
    page.wait_for_selector("#cell svg")
    january = layers(out, "era5").llj_frequency_falloff_by_month.sel(
        month=1, latitude=39.5, longitude=-72.5
    )
    assert f"Jan {float(january):.3g} % and no data" in page.get_attribute(
        "#cell svg", "aria-label"
    )
    assert page.locator("#cell svg").count() == 2
    scales = page.evaluate("panes.map(pane => pane.shown.layer.scale)")
    assert scales[0] == scales[1]
    assert page.get_attribute("#right .readout", "data-value")


def test_a_value_and_its_interval_end_at_the_same_digit(page):
    pairs = [[8.1, 3.14], [8, 0.0996], [47.52, 12.3], [0, 0]]
    said = page.evaluate("pairs => pairs.map(pair => formatInterval(...pair))", pairs)
    assert said == ["8.1 ± 3.1", "8.00 ± 0.10", "48 ± 12", "0 ± 0"]


def test_a_click_shows_the_wind_rose_with_its_jets(page, tmp_path):
    keys = {"layers": ["climate", "headline"], "products": "page"}
    recipe = recipe_for(files.save(files.era5(files.winds()), "a.nc"), **keys)
    built = atlas.build(recipe, out=tmp_path / "rose", workers=1, progress=False)
    page.goto((built.folder / "index.html").as_uri())
    choose(page, definition="falloff")
    page.mouse.click(*pixel_of(page, 3.25, 54.75))
    cell = built["it"].sel(longitude=3.25, latitude=54.75)
    whole, jets = cell.frequency_by_sector.values, cell.llj_frequency_falloff_by_sector.values
    said = page.get_attribute("#cell .rose", "aria-label")
    assert f"; NNE 30°: {whole[1]:.3g} %, with a jet {jets[1]:.3g} %; ENE" in said
    north, jet = (page.locator(f".rose .{x}").first.bounding_box() for x in ("whole", "jets"))
    assert north["y"] < jet["y"] < page.locator("#cell .rose").bounding_box()["y"] + 125
    assert page.locator(".rose .whole").count() == (whole > 0).sum()
    assert page.locator("#layer optgroup").first.get_attribute("label") == "Start here"


def test_it_works_by_keyboard(page):
    for _ in range(8):
        if not page.evaluate("document.activeElement.matches('.map')"):
            page.keyboard.press("Tab")
    assert page.get_attribute("#left .readout", "data-value")
    page.keyboard.press("Enter")
    page.wait_for_selector("#cell svg")


def test_it_fits_a_phone(page):
    page.set_viewport_size({"width": 360, "height": 740})
    assert page.evaluate("document.documentElement.scrollWidth") <= 360
    assert page.locator("#left .map").bounding_box()["height"] > 250


def test_text_stays_text_and_links_lead_to_files(page):
    from pathlib import Path
    from urllib.parse import unquote, urlparse

    page.mouse.move(*pixel_of(page, -71.95, 39.575))
    assert page.text_content(".leaflet-tooltip:not(.zone-name)") == NASTY
    assert page.text_content(".zone-name") == page.text_content("h1") == NASTY
    assert page.evaluate("window.broken") is None
    choose(page, source=LAMBERT_NAME)
    links = page.eval_on_selector_all("aside a", "all => all.map(a => a.href)")
    assert len(links) >= 7
    assert all(Path(unquote(urlparse(link).path)).exists() for link in links)


def test_every_layer_of_every_source_can_be_shown(page):
    def options(name):
        return page.eval_on_selector_all(f"#{name} option", "all => all.map(o => o.value)")

    for source in options("source"):
        choose(page, source=source)
        for layer in options("layer"):
            choose(page, layer=layer)
            assert page.is_hidden("#left .absent"), layer
            assert len(page.text_content("#meaning")) > 30


def test_one_switches_between_cases_and_the_matched_difference_leads(page, tmp_path):
    for name, heights in (("a", files.ERA5_HEIGHTS), ("b", [10, 50, 100, 250, 500])):
        files.height_levels(files.winds(heights=heights)).to_netcdf(f"{name}.nc")
    cases = {"low & 'slow'": {"jets": {"window": [10, 260]}}}
    keys = {"sources": {"a": "a.nc", "b": "b.nc"}, "layers": "headline", "products": "page"}
    built = atlas.build(keys | {"cases": cases}, out="out", workers=1, progress=False)
    page.goto((tmp_path / "out" / "index.html").as_uri())
    choose(page)
    choose(page, case="low & 'slow'")
    mean = float(built["a/low & 'slow'"].llj_frequency_shear.mean())
    assert f"{mean:.3g} %" in page.inner_text("#cases .shown")
    assert "window 10–245 m" in page.inner_text("#meaning")
    choose(page, source="differences/a_minus_b")
    assert page.inner_text("#meaning h2").startswith("Matched difference in jet frequency")
    assert "from sampling" in page.inner_text("#meaning")
    choose(page, case="plain")
    assert "Not like for like" in page.inner_text("#meaning")
