"""NORA3, MET Norway's 3 km hindcast: a file a month, behind OPeNDAP."""

from atlas._fetch.assumptions import DAY, DEGREES, SPEED, Archive, Expected

_DIMS = ("time", "height", "y", "x")

NORA3 = Archive(
    title="NORA3",
    variables={
        "wind_speed": Expected("wind", _DIMS, "m/s", SPEED),
        "wind_direction": Expected("wind", _DIMS, "degrees", DEGREES),
    },
    vertical="height",
    step=3600,
    longest=4 * DAY,  # However few cells we ask for, the server may unpack the whole grid.
)
