import jax.numpy as jnp
import numpy as np
import pytest
from jax.extend.random import threefry_2x32
from scipy import stats

from jaxsim.core.distributions import from_cumulative, hazard_of, poisson
from jaxsim.core.random import Dice, Streams, threefry, to_index, to_uniform

LANES = 200_000


def dice(seed=1, replicate=1, step=0):
    streams = Streams.at(jnp.uint32(seed), jnp.array([replicate]), step)
    return Dice(streams, jnp.zeros(LANES, jnp.int32), jnp.arange(LANES))


def test_threefry_equals_that_of_jax():
    words = np.random.default_rng(0).integers(0, 2**32, (4, 50), dtype=np.uint32)
    theirs = [threefry_2x32(column[:2], column[2:]) for column in words.T]
    np.testing.assert_array_equal(np.stack(threefry(*words), axis=1), theirs)


def test_every_part_of_the_address_gives_independent_draws():
    draws = np.stack(
        [
            dice().uniform([1])[0],
            dice(seed=2).uniform([1])[0],
            dice(replicate=2).uniform([1])[0],
            dice(step=1).uniform([1])[0],
            dice().uniform([2])[0],
            dice().uniform([1], index=1)[0],
            np.roll(dice().uniform([1])[0], 1),
        ]
    )
    correlation = np.corrcoef(draws) - np.eye(len(draws))
    assert np.abs(correlation).max() < 4.5 / LANES**0.5
    assert stats.kstest(draws[0], "uniform").pvalue > 1e-3


def test_extreme_words_respect_impossibility_certainty_and_range():
    words = jnp.array([0, 2**32 - 1], jnp.uint32)
    assert 0 < to_uniform(words)[0] < 1e-9
    assert to_uniform(words)[1] <= 1
    assert to_index(words, jnp.int32(1000)).tolist() == [0, 999]
    assert from_cumulative(to_uniform(words), jnp.array([0, 0, 0.5, 1, 1])).tolist() == [2, 3]
    assert np.isfinite(hazard_of(jnp.float32(1)))


@pytest.mark.parametrize("mean", [0.01, 0.7, 6.0, 6.1, 150.0])
def test_poisson_counts_have_the_poisson_distribution(mean):
    counts = np.asarray(poisson(dice(), 1, jnp.full(LANES, mean)))
    values = np.arange(counts.max() + 2)
    observed = np.searchsorted(np.sort(counts), values, "right") / LANES
    assert np.abs(observed - stats.poisson.cdf(values, mean)).max() < 1.9 / LANES**0.5
    assert counts.mean() == pytest.approx(mean, abs=4 * (mean / LANES) ** 0.5)


def test_a_poisson_count_does_not_depend_on_the_other_lanes():
    means = jnp.full(LANES, 2.0)
    alone, beside_large = poisson(dice(), 1, means), poisson(dice(), 1, means.at[0].set(50).at[1].set(0))
    np.testing.assert_array_equal(alone[2:], beside_large[2:])
    assert beside_large[1] == 0
