"""Any NetCDF, Zarr, GRIB or Dataset, read by what each variable says of itself."""

from atlas._sources.open.container import Container
from atlas._sources.recognise.axes import base_name
from atlas._sources.recognise.companions import take_companion
from atlas._sources.recognise.describer import Describer
from atlas._sources.recognise.north import comes_from_wrf
from atlas._sources.recognise.quantities import as_wind, stem_of
from atlas._sources.recognise.scan import ERA5, Context, Scan
from atlas._sources.recognise.views import VORTEX_EVIDENCE, Vortex, is_vortex
from atlas._sources.recognise.winds import ECMWF_SINGLE_LEVEL, take_winds
from atlas._support.errors import InputError, suggestion


def scan(file: Container, context: Context) -> Scan:
    file = Vortex(file) if is_vortex(file) else file
    describer, named = Describer(file, context), context.named
    looks = {one.name: look for one in describer.variables if (look := as_wind(one, named))}
    for key in ("time", "latitude", "longitude"):
        if (name := getattr(named, key)) and name not in file.names:
            if any(look.quantity for look in looks.values()):
                hint = suggestion(name, file.names)
                raise InputError(f"it has no '{name}' (variables.{key}). {hint}")
            return describer.scan
    take_winds(describer, looks)
    if isinstance(file, Vortex):
        describer.scan.rests_on("heights", VORTEX_EVIDENCE)
    if _is_era5(file, describer.scan):
        describer.scan.product = ERA5
    for variable in describer.variables:
        if variable.name not in looks:
            take_companion(describer, variable)
    for name, why in file.remarks:
        if stem_of(name) in ("u", "v", "ws", "si", "wdir"):
            describer.scan.cannot_use(name, why)
    return describer.scan


def _is_era5(file: Container, scan: Scan) -> bool:
    """By ECMWF's levels or names, where no other maker is stated."""
    winds = scan.winds
    if any(one.quantity.endswith("_model") for one in winds):
        return True
    makers = {file.attrs.get("GRIB_centre"), *(x.variable.attrs.get("GRIB_centre") for x in winds)}
    by_names = all(ECMWF_SINGLE_LEVEL.fullmatch(base_name(one.variable.name)) for one in winds)
    return bool(winds) and by_names and makers <= {None, "ecmf"} and not comes_from_wrf(file)
