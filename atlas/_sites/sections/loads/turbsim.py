"""Input files for TurbSim, as OpenFAST's version reads them: by the order of their lines."""

import math
from pathlib import Path

import numpy as np

from atlas._physics.rotor import Rotor

_MARGIN = 1.1  # of the grid over the rotor, for tilt, overhang and the tower's sway
_SPACING = 10  # m, at most


def write_turbsim(
    path: Path,
    height: np.ndarray,
    speed: np.ndarray,
    veer: np.ndarray | None,
    rotor: Rotor,
    about: str,
) -> list[str]:
    """Write a TurbSim profile and a main input file that uses it, and return their names.

    Heights are in m and speeds in m/s. `veer` is degrees clockwise from the hub's direction.
    """
    about = " ".join(about.replace("°", "").split()).encode("ascii", "replace").decode()
    hub_speed = float(np.interp(rotor.hub, height, speed))
    files = {
        path: _profile(height, speed, veer, rotor, hub_speed, about),
        path.with_suffix(".inp"): _main_input(path.name, rotor, hub_speed, about),
    }
    for file, lines in files.items():
        file.write_text("\n".join(lines) + "\n", "ascii")
    return [file.name for file in files]


def _profile(
    height: np.ndarray,
    speed: np.ndarray,
    veer: np.ndarray | None,
    rotor: Rotor,
    hub_speed: float,
    about: str,
) -> list[str]:
    """The lines of a TurbSim profile file.

    Only the USRVKM spectrum reads the last two columns. They are not measured: they hold IEC
    61400-1's normal turbulence for class C, and its von Karman length scale.
    """
    sigma, length = 0.12 * (0.75 * hub_speed + 5.6), 3.5 * 0.7 * min(rotor.hub, 60)
    # TurbSim's angle is counter-clockwise seen from above, and a compass turns the other way.
    angle = np.zeros(len(height)) if veer is None else 0 - veer.round(1)
    what = (
        "Speeds are from the data, without veer"
        if veer is None
        else "Speeds and directions (counter-clockwise from the hub's) are from the data"
    )
    rule = "-" * 78
    return [
        "--- TurbSim v2 profile file, from llj-atlas ---",
        about,
        f"--- {what}. Sigma and length are IEC class C, not data ---",
        f"{len(height):<8d}NumUSRz    - heights in the table",
        *(
            f"1.0     StdScale{n}  - factor on sigma for the {c} component"
            for n, c in enumerate("uvw", start=1)
        ),
        rule,
        "  Height     Speed  Direction     Sigma    Length",
        "     (m)     (m/s)      (deg)     (m/s)       (m)",
        rule,
        *(
            f"{z:8.2f}{u:10.3f}{turn:11.1f}{sigma:10.3f}{length:10.1f}"
            for z, u, turn in zip(height, speed, angle, strict=True)
        ),
    ]


def _main_input(profile: str, rotor: Rotor, hub_speed: float, about: str) -> list[str]:
    # A square grid is centred on the hub, and must end above the surface.
    side = round(min(_MARGIN * rotor.diameter, rotor.diameter + rotor.bottom), 2)
    points = 2 * max(math.ceil(side / _SPACING / 2), 7) + 1  # odd, so that one is at the hub
    default, unused = '"default"', "not used here"
    sections: dict[str, list[tuple[object, str, str]]] = {
        "Runtime options": [
            (False, "Echo", "repeat this input in an .ech file"),
            (1, "RandSeed1", "change it for each realisation"),
            ('"RanLux"', "RandSeed2", "the random generator"),
            (False, "WrBHHTP", "write hub statistics, binary"),
            (False, "WrFHHTP", "write hub statistics, as text"),
            (False, "WrADHH", "write the hub's series"),
            (True, "WrADFF", "write the .bts field, for InflowWind's WindType 3"),
            (False, "WrBLFF", "write the field for Bladed"),
            (True, "WrADTWR", "add points down the tower"),
            (False, "WrHAWCFF", "write the field for HAWC"),
            (False, "WrFMTFF", "write the field as text"),
            (False, "WrACT", "write coherent structures"),
            (0, "ScaleIEC", "0 leaves the standard deviation as it comes out"),
        ],
        "Turbine and model": [
            (points, "NumGrid_Z", "points up"),
            (points, "NumGrid_Y", "points across"),
            (0.05, "TimeStep", "s"),
            (720, "AnalysisTime", "s: ten minutes, and two to settle"),
            ('"ALL"', "UsableTime", "the field is periodic"),
            (rotor.hub, "HubHt", "m"),
            (side, "GridHeight", "m"),
            (side, "GridWidth", "m"),
            (0, "VFlowAng", "degrees"),
            (0, "HFlowAng", "degrees, added to the profile's directions"),
        ],
        "Meteorology": [
            ('"IECKAI"', "TurbModel", "Kaimal's spectrum"),
            ('"unused"', "UserFile", unused),
            ('"1-ED3"', "IECstandard", "IEC 61400-1, edition 3"),
            ('"C"', "IECturbc", "a class, NOT from the data; or an intensity in percent"),
            ('"NTM"', "IEC_WindType", "normal turbulence"),
            (default, "ETMc", unused),
            ('"USR"', "WindProfileType", "the mean wind comes from the file below"),
            (f'"{profile}"', "ProfileFile", "in this file's folder"),
            (rotor.hub, "RefHt", "m"),
            (round(hub_speed, 3), "URef", "m/s; TurbSim takes it from the profile"),
            *((default, name, unused) for name in ("ZJetMax", "PLExp", "Z0")),
        ],
        "Meteorology of the models outside IEC": [
            (default, "Latitude", unused),
            (0, "RICH_NO", unused),
            *((default, name, unused) for name in ("UStar", "ZI", "PC_UW", "PC_UV", "PC_VW")),
        ],
        "Spatial coherence": [
            *((default, f"SCMod{n}", f"model for {c}") for n, c in enumerate("uvw", start=1)),
            *((default, f"InCDec{n}", f"decay for {c}") for n, c in enumerate("uvw", start=1)),
            (default, "CohExp", unused),
        ],
        "Coherent structures": [
            ('"unused"', "CTEventPath", unused),
            ('"RANDOM"', "CTEventFile", unused),
            (True, "Randomize", unused),
            (1, "DistScl", unused),
            (0.5, "CTLy", unused),
            (0.5, "CTLz", unused),
            (30, "CTStartTime", unused),
        ],
    }
    lines = ["--- TurbSim v2 input file, from llj-atlas. Add and remove no line ---", about]
    for heading, entries in sections.items():
        lines.append(f"--- {heading} ---")
        lines += [f"{value!s:<12} {name:<16}- {words}" for value, name, words in entries]
        lines.append("")
    return lines
