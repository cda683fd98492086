"""All that the usual layers need from every level, in one pass over the stored numbers.

A piece is unpacked into the cache and handed to the same kernels that take whole profiles,
so the results are the same to the last bit. No array of all the speeds or heights is made.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from atlas._physics.compiled import NAN
from atlas._physics.definitions import Definition
from atlas._physics.interpolation import Interpolation
from atlas._physics.jets import Candidates
from atlas._physics.profiles import Profiles
from atlas._physics.rotor import NODE_WEIGHTS, Rotor, spans_rotor
from atlas._physics.shear_exponent import exponent_fit
from atlas._physics.strips import aligned


class Findings(NamedTuple):
    """By profile, but for the candidates."""

    candidate_index: np.ndarray  # see `jets.Candidates`
    candidates: Profiles
    speeds: dict[float, np.ndarray]  # m/s, by height
    mean_cube: np.ndarray  # m³/s³, as `rews_cubed` gives it by the integral
    exponent: np.ndarray  # empty unless it was asked for


def in_one_pass(
    profiles: Profiles,
    window: slice,
    rules: Sequence[Definition],
    heights: Sequence[float],
    rotor: Rotor,
    with_exponent: bool,
) -> Findings:
    """The candidates for jets in a window, the speeds at heights (m), and a rotor's quantities."""
    size, candidates, nodes = profiles.size, Candidates(profiles, window, rules), rotor.nodes
    speeds, cube = aligned(len(heights), size), aligned(1, size)
    exponent, planned = aligned(size * with_exponent), None
    for start, piece in profiles.pieces():
        if piece is not planned:
            at_heights, at_nodes = Interpolation(piece, heights), Interpolation(piece, nodes, True)
            planned, too_short = piece, np.logical_not(spans_rotor(piece, rotor))
            any_short, fit = too_short.any(), with_exponent and exponent_fit(piece, rotor)
        candidates.add(start, piece)
        at_heights.fill(speeds, start, piece)
        at_nodes.fill(cube, start, piece, NODE_WEIGHTS)
        if any_short:
            np.copyto(cube[0, start : start + piece.size], NAN, where=too_short)
        if fit:
            fit(piece, exponent[start : start + piece.size])
    by_height = dict(zip(heights, speeds, strict=True))
    return Findings(candidates.index, candidates.profiles(), by_height, cube[0], exponent)
