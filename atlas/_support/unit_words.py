"""Units as people write them."""

_UNIT_WORDS = {
    "1": "",
    "m s-1": "m/s",
    "W m-2": "W/m²",
    "s-1": "1/s",
    "degree": "°",
    "year-1": "per year",
    "MW h year-1": "MWh/year",
}


def unit_in_words(units: str) -> str:
    """A unit as people write it ("m/s"), from its spelling in UDUNITS ("m s-1")."""
    return _UNIT_WORDS.get(units, units)
