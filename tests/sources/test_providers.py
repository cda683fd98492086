"""Layouts that no reader knows by name: each is read rightly, or refused with a remedy."""

import pytest
from support import files, providers
from support.same_winds import assert_same_winds, layers

import atlas

HOURS = {"units": {"time": "hours since 2021-03-01"}}
HEIGHTS = providers.W.heights.tolist()


@pytest.fixture(scope="module")
def expected():
    return layers(files.height_levels(providers.W))


def written(name):
    parts = getattr(providers, name)()
    return [
        files.save(x, f"{n}.nc")
        for n, x in enumerate(parts if isinstance(parts, list) else [parts])
    ]


@pytest.mark.parametrize(
    "name",
    ["thredds", "eamxx", "cam", "wrf_through_cdo", "unified_model", "cfgrib_forecast", "ukv"],
)
def test_it_is_read_as_it_is(name, expected):
    assert_same_winds(layers(written(name)), expected)


def test_winds_of_unknown_north_give_no_direction_until_the_recipe_says(expected):
    found = layers(written("wgrib2"))
    assert "north: grid" in found.left_out["llj_core_direction_shear"]
    assert_same_winds(found, expected, ["llj_core_direction_shear", "llj_core_direction_falloff"])
    assert_same_winds(layers("0.nc", variables={"north": "grid"}), expected)


@pytest.mark.parametrize(
    ("name", "words", "variables"),
    [
        ("old_opendap", "units: {time:", HOURS),
        ("mpas", "{u: …, v: …}", {"u": "*Zonal", "v": "*Meridional", "heights_m": HEIGHTS}),
    ],
)
def test_it_is_read_with_the_remedy_that_its_refusal_names(name, words, variables, expected):
    with pytest.raises(atlas.InputError, match=words):
        layers(written(name))
    assert_same_winds(layers("0.nc", variables=variables), expected)


@pytest.mark.parametrize(
    ("name", "variables", "words"),
    [
        ("roms", {}, "heights_m"),
        ("palm", {}, "holds no dates"),
        ("palm", HOURS, "neither true lon"),
    ],
)
def test_what_it_does_not_state_is_not_guessed(name, variables, words):
    with pytest.raises(atlas.InputError, match=words):
        layers(written(name), variables=variables)
