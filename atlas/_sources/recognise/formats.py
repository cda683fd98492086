"""Scan a file by the signature of a known product, or else by what its variables say."""

from atlas._sources.open.container import Container
from atlas._sources.recognise import nrel, wrf
from atlas._sources.recognise.axes import base_name
from atlas._sources.recognise.companions import take_companion
from atlas._sources.recognise.north import comes_from_wrf
from atlas._sources.recognise.quantities import as_wind, stem_of
from atlas._sources.recognise.scan_builder import ScanBuilder
from atlas._sources.recognise.scan_result import ERA5, Context, Scan
from atlas._sources.recognise.views import VORTEX_EVIDENCE, Vortex, is_vortex
from atlas._sources.recognise.winds import ECMWF_SINGLE_LEVEL, take_winds
from atlas._support.errors import InputError, suggestion


def has_a_signature(file: Container) -> bool:
    return nrel.recognises(file) or wrf.recognises(file)


def scan_container(file: Container, context: Context) -> Scan:
    product = next((module for module in (nrel, wrf) if module.recognises(file)), None)
    return product.scan(file, context) if product else scan_by_attributes(file, context)


def scan_by_attributes(file: Container, context: Context) -> Scan:
    """Scan any NetCDF, Zarr, GRIB or Dataset by what each variable says of itself."""
    file = Vortex(file) if is_vortex(file) else file
    builder, named = ScanBuilder(file, context), context.named
    looks = {one.name: look for one in builder.variables if (look := as_wind(one, named))}
    for key in ("time", "latitude", "longitude"):
        if (name := getattr(named, key)) and name not in file.names:
            if any(look.quantity for look in looks.values()):
                hint = suggestion(name, file.names)
                raise InputError(f"it has no '{name}' (variables.{key}). {hint}")
            return builder.scan
    take_winds(builder, looks)
    if isinstance(file, Vortex):
        builder.scan.rests_on("heights", VORTEX_EVIDENCE)
    if _is_era5(file, builder.scan):
        builder.scan.product = ERA5
    for variable in builder.variables:
        if variable.name not in looks:
            take_companion(builder, variable)
    for name, why in file.remarks:
        if stem_of(name) in ("u", "v", "ws", "si", "wdir"):
            builder.scan.cannot_use(name, why)
    return builder.scan


def _is_era5(file: Container, scan: Scan) -> bool:
    """Whether a file's winds have ECMWF's levels, or its names and no other stated maker."""
    winds = scan.winds
    if any(one.quantity.endswith("_model") for one in winds):
        return True
    makers = {file.attrs.get("GRIB_centre"), *(x.variable.attrs.get("GRIB_centre") for x in winds)}
    by_names = all(ECMWF_SINGLE_LEVEL.fullmatch(base_name(one.variable.name)) for one in winds)
    return bool(winds) and by_names and makers <= {None, "ecmf"} and not comes_from_wrf(file)
