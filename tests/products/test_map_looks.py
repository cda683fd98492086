"""Colour scales, the look of no data, and zones' names on figures."""

import io
from dataclasses import replace

import numpy as np
import pytest
import shapely
from matplotlib.colors import to_rgb
from PIL import Image

from atlas._geo.grid import GEOGRAPHIC, Grid
from atlas._products.figures import draw
from atlas._products.result import Map, Result
from atlas._products.scales import make_scales
from atlas._products.zones import NO_ZONES, Zones


def a_map(values, kind, units="%"):
    return Map("it", np.array(values, "f4").reshape(1, 2, -1), "It", units, kind, "", "", "", "")


def scale_of(one):
    return make_scales([one], {})[one.scale_key]


@pytest.mark.parametrize(
    ("kind", "values", "limits"),
    [
        ("signed", [3.3, 5.8], (3, 6)),
        ("signed", [-5.8, -3.3], (-6, -3)),
        ("signed", [0.2, 5.8], (0, 6)),
        ("signed", [-1, 5.8], (-6, 6)),
        ("signed", [0, 0], (-1, 1)),
        ("frequency", [97.1, 100], (97, 100)),
        ("frequency", [100, 100], (90, 100)),
        ("frequency", [0, 0], (0, 1)),
        ("frequency", [2, 11], (0, 11)),
        ("height", [200, 200], (180, 220)),
    ],
)
def test_the_values_get_most_of_the_scale(kind, values, limits):
    scale = scale_of(a_map(values, kind, "m" if kind == "height" else "%"))
    assert (scale.low, scale.high) == limits


@pytest.mark.parametrize("sign", [1, -1])
def test_a_layer_of_one_sign_keeps_that_signs_hue_and_darkens_away_from_zero(sign):
    colours = np.array([to_rgb(x) for x in scale_of(a_map([3 * sign, 6 * sign], "signed")).colours])
    assert (sign * (colours[:, 0] - colours[:, 2]) > 0).all()
    assert (sign * np.diff(colours.sum(axis=1)) < 0).all()


def picture(one, zones=NO_ZONES):
    grid = Grid(GEOGRAPHIC, -40, 40, 2, 2, (2, 2))
    result = Result("a", "a", "a", "a", grid, {"it": one}, "", (0, 0), 1, "", False, False, ())
    png = draw(result, ["it"], {"it": scale_of(one)}, zones)["it"]
    return np.array(Image.open(io.BytesIO(png)).convert("L"), float)


def test_no_data_is_striped_where_zero_is_plain_and_zones_are_named():
    zero = a_map([0, -1, 1, 1], "signed")
    plain, empty = (
        picture(zero),
        picture(replace(zero, values=np.where(zero.values, zero.values, np.nan))),
    )
    top, left = (int(index.mean()) + 12 for index in np.nonzero(plain != empty))
    patch = slice(top, top + 20), slice(left, left + 20)
    assert plain[patch].std() < 1 < 15 < empty[patch].std()

    outline = np.array([shapely.box(-39.6, 39.2, -39.5, 39.3)])
    short, long = (picture(zero, Zones([name], outline)) for name in ("A", "A $long$ name"))
    assert (long != plain).sum() > (short != plain).sum() + 500
