"""A floating lidar's ten-minute table, with noise and fewer returns from higher up."""

from pathlib import Path

import numpy as np

from atlas._sample.scene import LABEL, Options, Scene
from atlas._sample.weather import Weather


def write(folder: Path, scene: Scene, options: Options) -> None:
    west, south, east, north = scene.bounds
    lon, lat = scene.climate.buoy
    if not (west <= lon <= east and south <= lat <= north):
        lon, lat = (west + east) / 2, (south + north) / 2
    heights = np.array([20, 40, 60, 80, 100, 120, 140, 160, 180, 200, 220, 240, 270, 300])[:, None]
    rng = np.random.default_rng(scene.climate.seed)
    kinds = ("Wind Speed (m/s)", "Wind Direction (deg)", "Data Availability (%)")
    columns = [f"{height}m {kind}" for kind in kinds for (height,) in heights]
    header = ",".join(["Time (UTC; end of interval)", *columns])
    lines = [f"# {LABEL}", f"# Latitude: {lat:.3f} Longitude: {lon:.3f}", header]
    for times in scene.months(step=600):
        weather = Weather(scene.climate, (np.array([lon]), np.array([lat])), times, skill=1.0)
        speed = weather.speed(heights)[..., 0]
        speed = (speed + rng.normal(0, 0.07, speed.shape)).clip(min=0)
        availability = 135 - heights.T / 12 + 17 * rng.standard_normal((len(times), 1))
        table = np.hstack([speed, weather.bearing(heights)[..., 0], availability.clip(0, 100)])
        for time, row in zip(times.astype("datetime64[s]"), table, strict=True):
            lines.append(",".join([str(time), *(f"{value:.2f}" for value in row)]))
    (folder / "synthetic_buoy.csv").write_text("\n".join(lines) + "\n", "utf-8")
