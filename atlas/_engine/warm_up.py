"""Compile the usual kernels, or load them from the cache, before there is work for them."""

from collections.abc import Iterator

import numpy as np

from atlas._physics import events, jet_strength, jets, rotor, totals
from atlas._physics.definitions import PUBLISHED
from atlas._physics.one_pass import Findings, JetCandidates, ShearExponent, Speeds
from atlas._physics.power_curve import PowerCurve
from atlas._physics.profiles import Profiles


def warm_up() -> Iterator[None]:
    """Compile or load the usual kernels, yielding between them so that the caller can stop when
    work comes. Those that any source needs come first."""
    speed, first, window = np.ones((4, 1), np.float32), np.zeros(1, np.int64), slice(None)
    profiles, disc = Profiles(speed, np.arange(1, 5)[:, None]), rotor.Rotor(2.5, 2)
    cores = jets.find_cores(profiles, window, PUBLISHED["falloff"])
    jets.on_levels(speed, cores.level, np.empty(1, np.float32))
    yield
    for total, value in (("f8", "f4"), ("u4", "u1")):
        totals.add_rows(np.zeros((1, 1), total), np.zeros((1, 1), value), first)
        totals.add_scattered(np.zeros(1, total), np.zeros(1, value), first)
        yield
    events.extend(events.empty_summary(1), first, first, 1)
    PowerCurve((0, 1), (0, 1)).power_from_cube(speed[0])
    yield
    jets.find_cores(profiles, window, PUBLISHED["shear"])
    for question in (JetCandidates(range(4), ()), Speeds((2,)), ShearExponent(disc)):
        yield
        Findings(profiles).ask([question])
    yield
    jet_strength.shear_around(profiles, window, np.zeros(1, np.int32))
    rotor.without_jet(profiles.take(first), disc)
