import numpy as np
from scipy import stats

from twin.person.dice import dice_from, normal


def draws(seed, count=50_000):
    dice = dice_from(np.random.default_rng(seed))
    return np.array([normal(dice) for _ in range(count)])


def test_draws_are_normal_white_and_unrelated_between_seeds():
    ours, others = draws(0), draws(1)
    assert stats.kstest(ours, "norm").pvalue > 0.01
    chance = 4 / np.sqrt(len(ours))
    for lag in (1, 2, 8, 160):
        assert abs(np.corrcoef(ours[lag:], ours[:-lag])[0, 1]) < chance
    assert abs(np.corrcoef(ours, others)[0, 1]) < chance


def test_it_is_splitmix64():
    """The generator's published first outputs from a state of 0. Their top 12 bits are the centile."""
    dice = np.zeros(1, np.uint64)
    centiles = stats.norm.cdf([normal(dice) for _ in range(3)])
    assert (4096 * centiles).astype(int).tolist() == [0xE22, 0x6E7, 0x06C]
