"""What users stored with a release works unchanged."""

import tarfile
from pathlib import Path

import pytest
from support.running import ROOT, assert_same_layers
from support.specimens import inputs_never_moved

import atlas


@pytest.mark.parametrize("release", ["5e70f33"])
def test_its_atlas_opens_and_its_build_is_carried_on_without_reading(release):
    with tarfile.open(ROOT / f"tests/specimens/{release}.tar.xz") as archive:
        archive.extractall(filter="data")
    stored = {name: layers.load() for name, layers in atlas.open_atlas("atlas").items()}
    assert len(stored) == 6
    with Path("recipe.yaml").open("a") as recipe:
        recipe.write("products: [zarr]\n")  # Figures would take most of the time.
    for fresh in (False, True):
        with inputs_never_moved():
            built = atlas.build("recipe.yaml", out="atlas", workers=1, fresh=fresh)
        for name, layers in stored.items():
            said = built.manifest["sources"][name]
            assert said["profiles_read_this_run"] == (said["profiles"] if fresh else 0), name
            assert_same_layers(built[name], layers)
