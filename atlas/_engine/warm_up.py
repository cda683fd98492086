"""Compile the usual kernels, or load them from the cache, before there is work for them."""

from collections.abc import Iterator

import numpy as np

from atlas._physics import events, jet_strength, jets, rotor, totals
from atlas._physics.definitions import PUBLISHED
from atlas._physics.interpolation import speeds_at
from atlas._physics.power_curve import PowerCurve
from atlas._physics.profiles import Profiles
from atlas._physics.shear_exponent import shear_exponent


def warm_up() -> Iterator[None]:
    """In steps, the most needed first, so that the caller can stop when work comes."""
    speed, first, window = np.ones((4, 1), np.float32), np.zeros(1, np.int64), slice(None)
    profiles, disc = Profiles(speed, np.arange(1, 5)[:, None]), rotor.Rotor(2.5, 2)
    for name in ("shear", "falloff"):
        cores = jets.find_cores(profiles, window, PUBLISHED[name])
        yield
    jets.candidates(profiles, window, [PUBLISHED[name]])
    jets.on_levels(speed, cores.level, cores.height)
    yield
    speeds_at(profiles, [2])
    yield
    for total, value in (("f8", "f4"), ("u4", "u1")):
        totals.add_rows(np.zeros((1, 1), total), np.zeros((1, 1), value), first)
        totals.add_scattered(np.zeros(1, total), np.zeros(1, value), first)
        yield
    jet_strength.shear_around(profiles, window, np.zeros(1, np.int32))
    events.extend(events.empty_summary(1), first, first, 1)
    yield
    shear_exponent(profiles, disc)
    rotor.without_jet(profiles.take(first), disc)
    PowerCurve((0, 1), (0, 1)).power_from_cube(speed[0])
