"""Synthetic ERA5 single levels over a wide area, with a pattern planted behind a place's jets."""

import datetime as dt
from pathlib import Path

import numpy as np

from atlas._sample.scene import Scene
from atlas._sample.store import _written


def sample_weather(place: tuple[float, float], times: np.ndarray) -> Path:
    """A folder of it around a longitude and latitude, on the days of these times (s)."""
    days = np.unique(times // 86400).tolist()
    start, end = (dt.date(1970, 1, 1) + dt.timedelta(day) for day in (days[0], days[-1]))
    scene = Scene((*place, *place), start, end)
    return _written(scene, {"writer": "synoptic", "days": days}, "weather") / "weather"
