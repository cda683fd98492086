"""The rules of docs/methods.md, one profile at a time, slowly and obviously. No code of ours."""

import math
from itertools import pairwise

import numpy as np

TIE = 1e-4


def present(z, u):
    return [(float(h), float(s)) for h, s in zip(z, u, strict=True) if 0 <= s <= 120]


def usable(z, u):
    return len(present(z, u)) >= 0.75 * len(z)


def _at_least(value, threshold):
    return value >= threshold - TIE


def _qualifies(name, points, k):
    (z, u), below, above = points[k], points[:k], points[k + 1 :]
    rise, fall = u - min(s for _, s in below), u - min(s for _, s in above)
    if name == "shear":
        return any(
            _at_least(b[1] - a[1], 0.01 * (b[0] - a[0])) for a, b in pairwise(points[: k + 1])
        ) and any(_at_least(a[1] - b[1], 0.01 * (b[0] - a[0])) for a, b in pairwise(points[k:]))
    if name == "kalverla":
        return rise > TIE and _at_least(fall, 2)
    if name == "debnath":
        steep = u - below[0][1] > 0.035 * (z - below[0][0]) + TIE
        return steep and _at_least(fall, 1.5) and _at_least(fall, 0.1 * u)
    if name == "baas":
        valley = u
        for _, speed in above:
            if speed > valley + TIE:
                break
            valley = speed
        is_peak = u > below[-1][1] + TIE
        return is_peak and u > 6 + TIE and _at_least(u - valley, 2) and _at_least(u, 1.25 * valley)
    least, share = {"falloff": (1, 0.1), "sheridan": (2, 0), "aird": (2, 0.2)}[name]
    return all(_at_least(drop, least) and _at_least(drop, share * u) for drop in (rise, fall))


def core(name, z, u):
    """(height, speed), or None."""
    points = present(z, u)
    found = [points[k] for k in range(1, len(points) - 1) if _qualifies(name, points, k)]
    if not found or not usable(z, u):
        return None
    fastest = max(speed for _, speed in found)
    return found[0] if name == "baas" else next(p for p in found if p[1] >= fastest - TIE)


def shear_around(z, u, height):
    layers = [(b[0], (b[1] - a[1]) / (b[0] - a[0])) for a, b in pairwise(present(z, u))]
    return max(s for top, s in layers if top <= height), min(s for top, s in layers if top > height)


def speed_at(z, u, height):
    points = present(z, u)
    if not points or not points[0][0] <= height <= points[-1][0]:
        return math.nan
    return float(np.interp(height, *zip(*points, strict=True)))


def _disc_below(x):
    return 0.5 + (math.asin(x) + x * math.sqrt(1 - x * x)) / math.pi


def rews(z, u, hub, radius, method="integral", nodes=16):
    points = present(z, u)
    if (
        len(points) < 3
        or points[0][0] > hub - 2 * radius / 3
        or points[-1][0] < hub + 2 * radius / 3
    ):
        return math.nan
    if method == "integral":
        angles = np.arange(1, nodes + 1) * np.pi / (nodes + 1)
        heights, weights = hub + radius * np.cos(angles), np.sin(angles) ** 2
    else:
        heights = [float(h) for h in z if abs(h - hub) <= radius]
        borders = [hub - radius, *((a + b) / 2 for a, b in pairwise(heights)), hub + radius]
        weights = np.diff([_disc_below((border - hub) / radius) for border in borders])
    speeds = np.interp(heights, *zip(*points, strict=True))
    return float(np.average(speeds**3, weights=weights) ** (1 / 3))


def exponent(z, u, hub, radius):
    inside = [(h, s) for h, s in present(z, u) if abs(h - hub) <= radius and s > 0]
    return float(np.polyfit(*np.log(inside).T, 1)[0]) if len(inside) > 1 else math.nan


def power_law_profile(z, u, hub, radius):
    inside = [(h, s) for h, s in present(z, u) if abs(h - hub) <= radius]
    (z0, u0), (z1, u1) = inside[0], inside[-1]
    alpha = math.log(u1 / u0) / math.log(z1 / z0)
    return [
        u0 * (h / z0) ** alpha if 0 <= s <= 120 else math.nan for h, s in zip(z, u, strict=True)
    ]


def persistent(times, flags):
    with_jet = {time for time, flag in zip(times, flags, strict=True) if flag}
    return [time in with_jet and {time - 1800, time + 1800} <= with_jet for time in times]


def event_lengths(jet_times, step):
    """Hours."""
    events = []
    for time in jet_times:
        if events and time - events[-1][-1] <= max(3600, step):
            events[-1].append(time)
        else:
            events.append([time])
    return [(event[-1] - event[0] + step) / 3600 for event in events]


def saturation_humidity(temperature, pressure):
    """By Bolton's formula, which the product does not use."""
    vapour = 611.2 * math.exp(17.67 * (temperature - 273.15) / (temperature - 29.65))
    return 0.622 * vapour / (pressure - 0.378 * vapour)
