"""A model against observations, at their common times and heights."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from atlas._layers import needs
from atlas._layers import slab as q
from atlas._layers.plan import make_plan
from atlas._physics import events
from atlas._physics.interpolation import speeds_at
from atlas._physics.matching import paired_times
from atlas._physics.offer import Reading
from atlas._physics.profiles import Profiles
from atlas._physics.resampling import resampled, unresolved
from atlas._physics.rotor import AIR_DENSITY
from atlas._sites.column import Column
from atlas._sites.validation.clock import Lags, find_lag
from atlas._sites.validation.series_scores import Speeds, leading_speeds, temperature_scores
from atlas._workflow.matching import Match

LONGEST_OFFSET = 3 * 3600
_FEWEST_MONTHS = 3


def contingency(observed: np.ndarray, model: np.ndarray) -> dict[str, float]:
    """Hits, misses, false alarms, hit rate (%) and frequency bias, from paired jet flags."""
    hits, misses = int((observed & model).sum()), int((observed & ~model).sum())
    false_alarms = int((~observed & model).sum())
    seen = hits + misses or np.nan
    return {
        "hits": hits,
        "misses": misses,
        "false_alarms": false_alarms,
        "correct_rejections": len(observed) - hits - misses - false_alarms,
        "hit_rate": 100 * hits / seen,
        "frequency_bias": (hits + false_alarms) / seen,
    }


def _mean(values: np.ndarray) -> float:
    return float(values.mean(dtype=float)) if values.size else np.nan


@dataclass
class Comparison:
    """One model against the observations. Every pair in it is in the order observed, model."""

    columns: tuple[Column, Column]

    @cached_property
    def window(self) -> tuple[float, float]:
        """The lowest and highest height (m) of the part of the jet window that both sides cover."""
        setups = [column.job.setup for column in self.columns]
        low = max(setups[0].window[0], *(setup.heights[0] for setup in setups))
        return low, min(setups[0].window[1], *(setup.heights[-1] for setup in setups))

    @cached_property
    def match(self) -> Match:
        return Match((self.columns[0].job, self.columns[1].job))

    @cached_property
    def slabs(self) -> list[q.Slab]:
        return [
            column.slab(replace(column.job.setup, window=self.window, definitions=self.match.rules))
            for column in self.columns
        ]

    def matched(self) -> "Comparison":
        """The same comparison with both sides on their shared heights.

        Where one side has a gap that leaves it blind at a height, the other loses that height too.
        """
        heights, pairs = self.shared_heights, self.pairs()
        blind = np.any(
            [
                unresolved(column.weather.profiles, heights)[:, index]
                for column, index in zip(self.columns, pairs, strict=True)
            ],
            axis=0,
        )
        columns = []
        for column, index in zip(self.columns, pairs, strict=True):
            job = column.job
            settings = replace(self.match.settings(job), levels=heights)
            plan = make_plan(settings, job.source.offer, Reading(range(len(heights))))
            weather = resampled(column.weather, heights, job.setup.offer.moving)
            speed = weather.profiles.speed.copy()
            speed[:, index] = np.where(blind, np.nan, speed[:, index])
            weather.profiles = Profiles(speed, weather.profiles.height)
            columns.append(Column(replace(job, plan=plan), weather))
        twin = Comparison((columns[0], columns[1]))
        twin.temperatures = self.temperatures
        return twin

    @property
    def shared_heights(self) -> tuple[float, ...]:
        """The shared heights (m), as far up as both columns were read."""
        top = min(column.job.setup.heights_read[-1] for column in self.columns)
        return tuple(z for z in self.match.heights if z <= top)

    @property
    def no_jets(self) -> str:
        reasons = zip(
            ("the observations", "the model"),
            (needs.JETS.lack(slab.setup) for slab in self.slabs),
            strict=True,
        )
        return next(
            (f"over the heights that both cover, for {who}, {why}" for who, why in reasons if why),
            "",
        )

    @property
    def step(self) -> int:
        return max(slab.setup.step for slab in self.slabs)

    def pairs(self, offset: int = 0) -> tuple[np.ndarray, np.ndarray]:
        """Each record's indices of the paired times, with the model `offset` seconds earlier."""
        observed, model = self.slabs
        steps = observed.setup.step, model.setup.step
        return paired_times(observed.times, model.times - offset, steps)

    def usable_pairs(self, offset: int = 0) -> list[np.ndarray]:
        pairs = self.pairs(offset)
        both = q.usable(self.slabs[0])[pairs[0]] & q.usable(self.slabs[1])[pairs[1]]
        return [index[both] for index in pairs]

    def jets(self, name: str, offset: int = 0) -> list[np.ndarray]:
        return [
            q.jet(slab, name)[index]
            for slab, index in zip(self.slabs, self.usable_pairs(offset), strict=True)
        ]

    @cached_property
    def times(self) -> np.ndarray:
        """The times (s) at which both have a usable profile, by the coarser record's stamps."""
        coarser = int(self.slabs[1].setup.step >= self.slabs[0].setup.step)
        return self.slabs[coarser].times[self.usable_pairs()[coarser]]

    def agreement_by_offset(self, name: str) -> tuple[np.ndarray, np.ndarray]:
        """Offsets (h; positive: the model is late), and hits as a share of all jets of either."""
        reach = LONGEST_OFFSET // self.step if self.step else 0
        offsets = np.arange(-reach, reach + 1) * self.step
        flags = [self.jets(name, int(offset)) for offset in offsets]
        return offsets / 3600, np.array(
            [(a & b).sum() / ((a | b).sum() or np.nan) for a, b in flags]
        )

    def monthly(self, name: str) -> tuple[np.ndarray, list[np.ndarray]]:
        """The months with common times, and each side's jet frequency (%) in them."""
        months, index = np.unique(
            self.times.astype("datetime64[s]").astype("datetime64[M]"), return_inverse=True
        )
        return months, [
            100 * np.bincount(index, jet) / np.bincount(index) for jet in self.jets(name)
        ]

    def jet_scores(self, name: str) -> dict[str, float]:
        observed, model = flags = self.jets(name)
        scores = contingency(observed, model)
        cores = [q.cores(slab, name) for slab in self.slabs]
        at_hits = [index[observed & model] for index in self.usable_pairs()]
        scores["core_height_bias"] = _mean(
            cores[1].height[at_hits[1]] - cores[0].height[at_hits[0]]
        )
        scores["core_speed_bias"] = _mean(cores[1].speed[at_hits[1]] - cores[0].speed[at_hits[0]])
        for side, jet in zip(("observed", "model"), flags, strict=True):
            scores[f"frequency_{side}"] = 100 * _mean(jet)
            scores[f"duration_{side}"] = _mean(events.lengths(self.times[jet], self.step))
        offsets, agreement = self.agreement_by_offset(name)
        best = np.lexsort((np.abs(offsets), -np.nan_to_num(agreement)))[0]
        scores["timing_offset_hours"] = offsets[best] if agreement[best] > 0 else np.nan
        model_jets, seen = self.slabs[1].times[q.jet(self.slabs[1], name)], self.times[observed]
        earliest, latest = (
            np.searchsorted(model_jets, seen - LONGEST_OFFSET),
            np.searchsorted(model_jets, seen + LONGEST_OFFSET, "right"),
        )
        scores["hit_rate_within_3h"] = 100 * _mean(latest > earliest)
        months, frequencies = self.monthly(name)
        varies = len(months) >= _FEWEST_MONTHS and all(np.ptp(f) > 0 for f in frequencies)
        scores["monthly_correlation"] = np.corrcoef(frequencies)[0, 1] if varies else np.nan
        return scores

    @cached_property
    def speed_errors(self) -> dict[float, np.ndarray]:
        """The speed errors (m/s, model minus observed), by each height that the model brackets."""
        heights, pairs = self.columns[0].job.setup.heights_read, self.pairs()
        observed = self.slabs[0].profiles.speed[:, pairs[0]]
        errors = speeds_at(self.slabs[1].profiles, heights)[:, pairs[1]] - observed
        return {
            z: e[np.isfinite(e)]
            for z, e in zip(heights, errors, strict=True)
            if np.isfinite(e).any()
        }

    @cached_property
    def speeds(self) -> Speeds | None:
        return leading_speeds(*self.columns, {z: len(e) for z, e in self.speed_errors.items()})

    def paired_speeds(self, offset: int = 0) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The times (s), observed speeds and modelled speeds (m/s) of the pairs that have both."""
        assert self.speeds
        seen, modelled = self.pairs(offset)
        observed, model = self.speeds.observed[seen], self.speeds.model[modelled]
        both = np.isfinite(observed + model)
        return self.slabs[0].times[seen[both]], observed[both], model[both]

    @cached_property
    def lags(self) -> Lags | None:
        return find_lag(self.paired_speeds, self.step) if self.speeds else None

    @cached_property
    def temperatures(self) -> dict[str, float]:
        return temperature_scores(*self.columns, self.pairs())

    def wind_scores(self) -> dict[str, float]:
        """The scores of speed, shear, power and temperature, each over its own common times."""
        scores = {}
        everywhere = np.concatenate([np.empty(0), *self.speed_errors.values()])
        if self.speeds and self.lags:
            best = self.lags.correlation[self.lags.best]
            scores = {
                "wind_correlation": self.lags.at_zero,
                "wind_r2": self.lags.at_zero**2,
                "wind_correlation_height_m": self.speeds.heights[0],
                "best_lag_hours": self.lags.hours[self.lags.best] if best == best else np.nan,
                "wind_correlation_at_best_lag": best,
            }
            if self.speeds.comparable and not self.speed_errors:
                _, observed_speed, model_speed = self.paired_speeds()
                everywhere = model_speed - observed_speed
        for suffix, errors in {
            "": everywhere,
            **{f"_{z:g}m": e for z, e in self.speed_errors.items()},
        }.items():
            scores[f"speed_bias{suffix}"] = _mean(errors)
            scores[f"speed_rmse{suffix}"] = np.sqrt(_mean(errors**2))
        for name, need, value, known, scale in (
            ("large_shear_frequency", needs.LARGE_SHEAR, q.large_shear, q.speed_gain, 100),
            ("power_density_hub", needs.HUB, q.hub_cube, q.hub_cube, AIR_DENSITY / 2),
            ("power_density_rews", needs.REWS, q.rews_cube, q.rews_cube, AIR_DENSITY / 2),
        ):
            sides, both = [np.nan, np.nan], np.empty(0, bool)
            if not any(need.lack(slab.setup) for slab in self.slabs):
                paired = list(zip(self.slabs, self.pairs(), strict=True))
                both = np.isfinite(sum(known(slab)[index] for slab, index in paired))
                sides = [scale * _mean(value(slab)[index[both]]) for slab, index in paired]
            scores[f"{name}_observed"], scores[f"{name}_model"] = sides
            scores[f"{name}_times"] = int(both.sum())
        return scores | self.temperatures
