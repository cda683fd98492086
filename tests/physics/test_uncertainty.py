import numpy as np
import pytest

from atlas._physics.uncertainty import GROUPS, batch_group, half_width

RECORDS = 1500


def simulate(years, spell_hours, seed):
    """Markov chains whose chance of a jet follows the seasons. Gives counts, and the truth."""
    hours = np.arange(int(8766 * years))
    chance = 0.1 + 0.08 * np.cos(2 * np.pi * (hours / 8766 - 0.45))
    groups, rng = batch_group(1_300_000_000 + hours * 3600), np.random.default_rng(seed)
    hits, state = np.zeros((GROUPS, RECORDS)), rng.random(RECORDS) < chance[0]
    for group, p in zip(groups, chance, strict=True):
        draw = rng.random(RECORDS, np.float32)
        state = (state & (draw >= 1 / spell_hours)) | (~state & (draw < p / (1 - p) / spell_hours))
        hits[group] += state
    return hits, np.bincount(groups, minlength=GROUPS)[:, None] * np.ones(RECORDS), chance.mean()


@pytest.mark.parametrize(("years", "spell_hours"), [(1, 3), (1, 12), (10, 6)])
def test_the_interval_covers_the_truth_and_a_binomial_one_does_not(years, spell_hours):
    hits, trials, truth = simulate(years, spell_hours, seed=years)
    share = hits.sum(axis=0) / trials.sum(axis=0)
    assert 0.92 <= np.mean(np.abs(share - truth) <= half_width(hits, trials)) <= 0.98
    binomial = 1.96 * np.sqrt(share * (1 - share) / trials.sum(axis=0))
    assert np.mean(np.abs(share - truth) <= binomial) < 0.8


def test_a_month_is_too_short():
    assert np.isnan(half_width(*simulate(1 / 12, 6, seed=0)[:2])).all()
