"""Scan a file by the signature of a known product, or else by what its variables say."""

from atlas._sources.open.container import Container
from atlas._sources.recognise import described, nrel, wrf
from atlas._sources.recognise.scan import Context, Scan


def has_a_signature(file: Container) -> bool:
    return nrel.recognises(file) or wrf.recognises(file)


def scan_container(file: Container, context: Context) -> Scan:
    product = next((module for module in (nrel, wrf) if module.recognises(file)), described)
    return product.scan(file, context)
