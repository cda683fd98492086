"""The public functions: their examples run, and they return data and print nothing."""

import doctest
import re
from pathlib import Path

import pytest
import xarray as xr
from support import files
from support.running import ROOT, assert_same_layers

import atlas

FUNCTIONS = [name for name in atlas.__all__ if name[0].islower()]
NASTY = "<script>x</script>"


@pytest.fixture(autouse=True)
def _inputs():
    w = files.winds()
    files.save(files.era5(w), "era5.nc")
    files.table(w).to_csv("mast.csv", index=False)


@pytest.mark.parametrize("name", FUNCTIONS)
def test_the_example_in_a_docstring_runs(name):
    text = getattr(atlas, name).__doc__
    test = doctest.DocTestParser().get_doctest(text, {"atlas": atlas, "xr": xr}, name, None, 0)
    failed, tried = doctest.DocTestRunner().run(test)
    assert tried and not failed


def test_the_examples_in_the_manual_run():
    import matplotlib

    matplotlib.use("agg")
    blocks = re.findall(r"(?s)```python\n(.*?)```", (ROOT / "docs/python.md").read_text("utf-8"))
    names = {}
    for block in blocks:
        if "Client(" not in block and "atlas.site(" not in block:  # Those have tests of their own.
            exec(block, names)
    assert Path("jets.png").stat().st_size > 10_000


def test_products_choose_the_files_and_more_can_follow_without_reading():
    recipe = {"sources": {"a": "era5.nc"}, "layers": "headline", "jets": {"definitions": "aird"}}
    built = atlas.build(recipe | {"products": ["zarr"]}, out="out", workers=1)
    assert sorted(path.name for path in Path("out").glob("[!.]*")) == ["a", "manifest.json"]
    assert [path.name for path in Path("out/a").iterdir()] == ["atlas.zarr"]
    assert_same_layers(atlas.open_atlas("out")["a"], built["a"])
    built = atlas.build(recipe | {"products": ["geotiff", "page"]}, out="out", workers=1)
    assert built.manifest["sources"]["a"]["profiles_read_this_run"] == 0
    assert [path.name for path in Path("out/a").iterdir()] == ["geotiff"]
    assert "overview.png" not in Path("out/page/contents.js").read_text()
    with pytest.raises(atlas.InputError, match="with `zarr` among"):
        atlas.open_atlas("out")


def test_products_are_written_again_only_if_they_would_differ_or_were_touched():
    keys = {"sources": {"a": "era5.nc"}, "layers": "headline", "products": "geotiff"}
    style = Path("out/a/geotiff/sample_count.qml")

    def is_rewritten(**more):
        before = style.stat().st_mtime_ns if style.exists() else None
        built = atlas.build(keys | more, out="out", workers=1)
        assert all(Path("out", name).exists() for name in built.manifest["files"])
        return style.stat().st_mtime_ns != before

    assert is_rewritten() and not is_rewritten()
    style.write_text("edited")
    assert is_rewritten()
    Path("out/a/geotiff/wind_speed_hub.tif").unlink()
    assert is_rewritten()
    for key, value in {"title": "New", "style": {"sample*": "magma"}, "mask": "sea"}.items():
        keys[key] = value
        assert is_rewritten()
    files.save(files.era5(files.winds(seed=1)), "era5.nc")
    assert is_rewritten()


def test_an_atlas_opens_with_its_differences_and_shows_text_as_text():
    sources = {"a": "era5.nc", "b": files.era5(files.winds(seed=1))}
    built = atlas.build({"title": NASTY, "sources": sources, "products": "zarr"}, workers=1)
    opened = atlas.open_atlas(built.folder)
    assert list(opened) == ["a", "b", "a_minus_b"] and opened["a"].rio.crs == "EPSG:4326"
    difference = opened["a"].wind_speed_hub - opened["b"].wind_speed_hub
    assert (opened["a_minus_b"].wind_speed_hub == difference).all()
    planned = atlas.plan({"title": NASTY, "sources": sources})
    for shown in (built, opened, planned):
        assert "&lt;script&gt;" in shown._repr_html_() and NASTY not in shown._repr_html_()


def test_a_plan_with_a_bad_source_raises_and_keeps_the_rest(capsys):
    region = {"west": 3, "east": 4.5, "south": 54.5, "north": 55}
    with pytest.raises(atlas.InputError, match="source 'b': no file matches") as error:
        atlas.plan({"sources": {"a": "era5.nc", "b": "none.nc"}, "region": region})
    planned = error.value.result["sources"]["a"]
    assert planned["profiles"] == 48 * 12 and 50 <= planned["region_covered_percent"] <= 65
    assert capsys.readouterr().out == ""


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: atlas.climatology("era5.nc", products=["zarr"]), "no effect"),
        (lambda: atlas.climatology("era5.nc", turbin="x"), "Did you mean 'turbine'"),
        (lambda: atlas.open_profiles("era5.nc", layers=["jets"]), "no key of a source"),
        (lambda: atlas.open_atlas("."), "is no atlas"),
        (lambda: atlas.build({"sources": {"a": {"dataset": "era5.nc"}}}), "takes an xarray"),
    ],
)
def test_a_wrong_argument_is_named(call, words):
    with pytest.raises(atlas.InputError, match=words):
        call()
