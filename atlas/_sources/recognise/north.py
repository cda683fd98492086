"""The one place that decides what a direction or a component is measured against."""

import re

from atlas._recipe.source_keys import Variables
from atlas._sources.open.container import Container, Variable
from atlas._sources.read.fields import North
from atlas._sources.recognise.axes import base_name, words_of
from atlas._sources.recognise.quantities import stem_of

_ALONG_THE_GRID = r"grid.(relative|north|east)|relative to (the )?grid|projection space"


def comes_from_wrf(file: Container) -> bool:
    return "MAP_PROJ" in file.attrs or "SINALPHA" in file.names


def named_along_the_grid(variable: Variable) -> bool:
    name = variable.text("standard_name") or variable.name
    return bool(re.match(r"[xy]_wind|grid_", name) or variable.text("GRIB_uvRelativeToGrid") == "1")


def find_north(
    file: Container, variable: Variable, quantity: str, named: Variables
) -> tuple[North, str]:
    """The north that a wind variable is measured against, and the evidence in words."""
    words = f"{base_name(variable.name).lower()} {words_of(variable)}"
    if named.north:
        return named.north, f"the recipe's `north: {named.north}`"
    # GRIB's flag comes first: converters call u `eastward_wind` whatever it says.
    if flag := variable.text("GRIB_uvRelativeToGrid"):
        return "grid" if flag == "1" else "earth", f"GRIB's flag uvRelativeToGrid is {flag}"
    if quantity == "direction":
        if re.search(_ALONG_THE_GRID, words):
            return "grid", "directions that say they are against the grid"
        return "earth", "directions are against true north, by convention"
    if named_along_the_grid(variable) or re.search(rf"{_ALONG_THE_GRID}|\b[xy][- ]wind", words):
        return "grid", "components named along the grid's x and y, turned to true north"
    if re.search(r"eastward|northward|earth.r(otated|elative)|\b(uv|[uv])_?met", words):
        return "earth", "components named eastward and northward"
    has_wrfs_name = stem_of(variable.name) in ("u", "v", "ua", "va", "uzl", "vzl")
    from_wrf = comes_from_wrf(file) or "projection" in variable.attrs  # as wrf-python marks it
    if has_wrfs_name and from_wrf and not re.search("zonal|meridional", words):
        return "grid", "WRF's components lie along its grid, and are turned to true north"
    return "unstated", "components that don't say, which matters only on a turned grid"


def blows_towards(variable: Variable) -> bool:
    """Whether a direction is where the wind goes, and not where it comes from."""
    if (standard := variable.text("standard_name")) in ("wind_to_direction", "wind_from_direction"):
        return standard == "wind_to_direction"
    words = f"{variable.name.lower().replace('_', ' ')} {words_of(variable)}"
    goes = r"wind to direction|(going|goes|blow(s|ing)?) to(wards?)?\b|(to|towards?) which|\(to\)"
    return bool(re.search(rf"{goes}|direction \(?towards?\b|oceanographic", words))
