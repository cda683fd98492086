"""Compile the usual kernels, or load them from the cache, before there is work for them."""

from collections.abc import Callable
from functools import partial

import numpy as np

from atlas._physics import events, jet_strength, jets, rotor, stability, totals
from atlas._physics.definitions import PUBLISHED
from atlas._physics.one_pass import Findings, JetCandidates, ShearExponent
from atlas._physics.power_curve import PowerCurve
from atlas._physics.profiles import Profiles
from atlas._physics.stored import Part, Stored
from atlas._physics.weather import Surface


def usual_kernels() -> list[Callable[[], object]]:
    """Small calls that each need a kernel or two, in the order in which a build needs them. The
    kernels serve heights that move and fixed ones alike."""
    speed, first, window = np.ones((4, 1), np.float32), np.zeros(1, np.int64), slice(None)
    profiles = Profiles(speed, np.arange(1, 5)[:, None], np.zeros(4, np.int64))
    disc, findings, one = rotor.Rotor(2.5, 2), Findings(profiles), speed[0]
    stored = Stored([Part(speed[None], np.zeros(4), range(4), range(1))])
    cores, pairs = jets.Cores(profiles, first.astype(np.int32)), (("f8", "f4"), ("u4", "u1"))
    return [
        partial(findings.ask, [JetCandidates(range(4), ())]),
        partial(rotor.blank_short, one.copy(), profiles, disc),
        *(partial(jets.find_cores, profiles, window, PUBLISHED[x]) for x in ("shear", "falloff")),
        lambda: cores.speed,
        *(
            partial(totals.add_rows, np.zeros((1, 1), total), np.zeros((1, 1), value), first)
            for total, value in pairs
        ),
        *(
            partial(totals.add_scattered, np.zeros(1, total), np.zeros(1, value), first)
            for total, value in pairs
        ),
        partial(findings.ask, [ShearExponent(disc)]),
        partial(stored.at, first, first),
        partial(jet_strength.shear_around, profiles, window, cores.level),
        partial(events.extend, events.empty_summary(1), first, first, 1),
        partial(PowerCurve((0.0, 1.0), (0.0, 1.0)).power_from_cube, one),
        partial(rotor.without_jet, profiles, disc),
        partial(stability.buoyancy_difference, Surface(one, one, one, 1e5), one),
    ]
