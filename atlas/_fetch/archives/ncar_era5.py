"""ERA5's model levels at NCAR: a file for each variable and six hours, behind OPeNDAP."""

from atlas._fetch.assumptions import SPEED, Archive, Expected

_DEEP = ("time", "level", "latitude", "longitude")

NCAR_ERA5 = Archive(
    title="NCAR's ERA5",
    variables={
        "U": Expected("U", _DEEP, "m/s", SPEED),
        "V": Expected("V", _DEEP, "m/s", SPEED),
        "T": Expected("T", _DEEP, "K", "K"),
        "Q": Expected("Q", _DEEP, "kg/kg", r"kg ?/ ?kg|kg kg\W*-1|1"),
        "SP": Expected("SP", ("time", "latitude", "longitude"), "Pa", "Pa"),
    },
    vertical="level",
    step=3600,
    hours_a_file=6,
    has_one_header=True,  # Asking for each would make 80 requests a day, and not 20.
)
