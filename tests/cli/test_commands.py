"""What `build` and `plan` say and leave behind."""

import logging
import subprocess
import sys
from pathlib import Path

import pytest
from support import files
from support.running import command, layers_of, manifest, write_recipe

import atlas
from atlas._support.output_folder import Output

QUICK = {"layers": ["headline"], "jets": {"definitions": ["falloff"]}}


@pytest.fixture(autouse=True)
def data(_own_folder):
    files.save(files.era5(files.winds()), "a.nc")


def contents(folder):
    return {
        p: p.read_bytes()
        for p in Path(folder).rglob("*")
        if p.is_file() and ".atlas" not in p.parts
    }


@pytest.mark.parametrize(
    ("source", "keys", "words"),
    [
        ("nothing*.nc", {}, "no file matches"),
        ("u.nc", {}, "'v' is missing"),
        (
            "a.nc",
            {"period": {"start": "2022-01-01"}},
            "outside the data, which run from 2020-12-31 00:00 to 2021-01-01 23:00",
        ),
        (
            "a.nc",
            {"region": {"west": -9, "east": -3, "south": 54, "north": 55}},
            "is outside the data",
        ),
        ("a.nc", {"layers": ["stability"]}, "supports no layer"),
        ("a.nc", {"zones": "none.shp"}, "zones.file"),
        ("a.nc", {"style": {"llj_*": "magmma"}}, "Did you mean 'magma'"),
    ],
)
def test_bad_input_gets_status_2_and_writes_nothing(source, keys, words, capsys):
    files.save(files.era5(files.winds())[["u"]], "u.nc")
    status, _, errors = command(capsys, "build", write_recipe(source, **keys), "--workers", 1)
    assert status == 2
    assert words in errors
    assert not Path("outputs").exists()


def test_partial_cover_builds_and_gives_the_gaps():
    files.save(files.era5(files.winds(24, start="2021-01-03")), "b.nc")
    found = layers_of(
        "*.nc",
        period={"start": "2020-12-30", "end": "2021-01-04"},
        region={"west": 3, "east": 5, "south": 54.5, "north": 55},
    )
    warnings = " ".join(found.warnings)
    for day in ("2020-12-30", "2021-01-02", "2021-01-04"):
        assert f"{day} 00:00 to {day} 23:00" in warnings
    assert "nothing outside 54.5°N to 55°N, 3°E to 3.75°E" in warnings
    whole = layers_of(
        "a.nc",
        period={"start": "2020-12-31", "end": "2021-01-01"},
        region={"west": 3, "east": 3.75, "south": 54.5, "north": 55},
    )
    assert "partly" not in " ".join(whole.warnings)
    assert (whole.sample_count == 48).all()


def test_a_build_reports_and_never_touches_what_it_did_not_write(capsys):
    w = files.winds()
    w.speed[:2, 3, 0, 0] = 300
    files.save(files.era5(w), "a.nc")
    status, printed, errors = command(
        capsys, "build", write_recipe("a.nc", **QUICK), "--workers", 1
    )
    assert status == 0
    assert "llj_frequency_falloff" in printed and "outputs/recipe/index.html" in printed
    assert "2 of 8,064 speeds" in errors and "profiles/s" in errors
    out = Path("outputs/recipe")
    mine = [
        out / "notes.txt",
        out / "it/geotiff/wind_speed_hub.tif.aux.xml",
        out / "it/atlas.zarr/mine",
    ]
    for path in mine:
        path.write_text("mine")
    before = contents(out)

    Path("b.nc").write_bytes(Path("a.nc").read_bytes()[:5000])
    assert command(capsys, "build", write_recipe("*.nc", **QUICK), "--workers", 1)[0] == 2
    assert contents(out) == before

    other = QUICK | {
        "jets": {"definitions": ["aird"]},
        "title": "New",
        "style": {"wind_*": {"max": 30}},
    }
    assert command(capsys, "build", write_recipe("a.nc", **other), "--workers", 1)[0] == 0
    assert set(contents(out)) == {out / name for name in manifest(out)["files"]} | set(mine)
    assert not list(out.rglob("*falloff*"))
    assert [path.read_text() for path in mine] == ["mine"] * 3
    assert 'classificationMax="30.0"' in (out / "it/geotiff/wind_speed_hub.qml").read_text()
    assert [path.name for path in Path("outputs").iterdir()] == ["recipe"]


def publish(folder, **texts):
    with Output(Path(folder), "build") as output:
        for name, text in texts.items():
            (output.staging / name).mkdir()
            (output.staging / name / "file").write_text(text)
        output.publish({})


@pytest.mark.parametrize("folder", ["out", "."])
def test_publishing_replaces_only_its_own_files(folder):
    publish(folder, a="old", b="old")
    Path(folder, "c").mkdir()
    Path(folder, "c/file").write_text("mine")
    with pytest.raises(atlas.InputError, match="c/file, which llj-atlas did not write"):
        publish(folder, a="new", c="new")
    assert Path(folder, "a/file").read_text() == "old"
    publish(folder, a="new")
    assert [Path(folder, name, "file").read_text() for name in "ac"] == ["new", "mine"]
    assert not Path(folder, "b").exists()


def test_a_users_own_index_page_is_not_replaced(capsys):
    Path("site").mkdir()
    Path("site/index.html").write_text("mine")
    status, _, errors = command(
        capsys, "build", write_recipe("a.nc"), "--out", "site", "--workers", 1
    )
    assert (status, Path("site/index.html").read_text()) == (2, "mine")
    assert "index.html" in errors


def test_two_builds_cannot_share_a_folder(capsys):
    with Output(Path("out"), "build"):
        status, _, errors = command(
            capsys, "build", write_recipe("a.nc"), "--out", "out", "--workers", 1
        )
    assert status == 2
    assert "another command is writing" in errors


def test_plan_lists_every_missing_input_at_once(capsys):
    sources = {
        "here": "a.nc",
        "era5": {"catalog": "era5", "entry": "model_levels"},
        "run": "wrfout_*",
    }
    Path("r.yaml").write_text(str({"sources": sources, "zones": "leases.shp"}))
    status, printed, errors = command(capsys, "plan", "r.yaml", "--data", "empty")
    assert status == 2
    assert all(
        words in errors
        for words in ("'era5': no file", "atlas fetch", "'run': no file", "leases.shp")
    )
    assert "64.5 kB" in printed  # 48 times × 12 cells × 14 levels × u and v × 4 bytes
    assert (
        "3 × 4 cells of 0.25°" in printed
        and "llj_frequency_shear" in printed
        and "sea-surface" in printed
    )


def test_real_and_synthetic_sources_never_meet(capsys):
    Path("r.yaml").write_text(
        str({"sources": {"real": "a.nc", "era5": {"catalog": "era5", "entry": "model_levels"}}})
    )
    status, _, errors = command(capsys, "build", "r.yaml", "--workers", 1)
    assert status == 2
    assert "never mixed" in errors


def test_a_named_data_folder_has_no_fallback(capsys, monkeypatch):
    monkeypatch.setenv("ATLAS_DATA", "nowhere")
    status, _, errors = command(capsys, "build", "us_east", "--workers", 1)
    assert status == 2
    assert "no file matches" in errors


def test_a_script_needs_no_main_guard_for_worker_processes():
    recipe = write_recipe("a.nc", **QUICK)
    Path("script.py").write_text(
        f"import atlas\nprint(int(atlas.build({recipe!r}, workers=2)['it'].sample_count.sum()))\n"
    )
    done = subprocess.run(
        [sys.executable, "script.py"], capture_output=True, text=True, timeout=200
    )
    assert done.stdout == "576\n", done.stderr
    assert "Traceback" not in done.stderr


def test_the_public_surface_is_small():
    functions = "build climatology detect_jets fetch open_atlas open_profiles plan site validate"
    assert dir(atlas) == ["InputError", "__version__", *functions.split()]
    modules = [
        p.stem
        for p in Path(atlas.__file__).parent.iterdir()
        if p.name[0] != "_" and p.suffix in ("", ".py")
    ]
    assert modules == ["catalog"]
    assert not logging.getLogger("atlas").handlers


def test_a_build_of_fewer_sources_says_what_goes_and_keeps_its_sums(capsys):
    recipe = write_recipe("a.nc", sources={"one": "a.nc", "two": "a.nc"}, layers=["headline"])
    words = ("build", recipe, "--out", "out", "--workers", 1)
    assert "replaces" not in command(capsys, *words, "--source", "two")[2]
    assert "with it the maps of two" in command(capsys, *words, "--source", "one")[2]
    command(capsys, *words, "--source", "two")
    assert manifest("out")["sources"]["two"]["profiles_read_this_run"] == 0


def test_maps_carry_the_caveats_of_their_data():
    found = layers_of("a.nc")
    assert "from 48 hours" in found.llj_events_shear.comment
    assert "standard atmosphere" in found.llj_core_height_shear.comment
    assert "comment" not in found.power_density_bias.attrs | found.wind_speed_hub.attrs

    def on_levels(*heights):
        return layers_of(files.write_nrel("a.h5", files.winds(heights=heights)))

    assert "(40–240 m)" in on_levels(40, 100, 160, 240).power_density_bias.comment
    assert "extrapolated" in on_levels(10, 100).wind_speed_hub.comment


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"turbine": "IEA 15MW"}, "Did you mean 'IEA_Reference_15MW_240'?"),
        ({"period": 2021}, "pairs (start, end)"),
    ],
)
def test_a_near_miss_gets_a_hint(keys, words, capsys):
    status, _, errors = command(capsys, "plan", write_recipe("a.nc", **keys))
    assert status == 2 and words in errors
