import jax.numpy as jnp
import numpy as np
import pytest

from jaxsim.core.loops import write_rows
from jaxsim.core.thinning import FREE, NEVER, Claims, for_each_attempt


@pytest.mark.parametrize("width", [1, 3, 64])
def test_every_attempt_is_made_once(width):
    counts = [0, 0, 5, 1, 0, 7, 0]

    def record(carry, source, ordinal, live):
        at, rows = carry
        return at + width, write_rows(rows, at, (jnp.where(live, source, -1), ordinal))

    blank = jnp.full(100, -1)
    _, (sources, ordinals) = for_each_attempt(
        jnp.array(counts), width, record, (jnp.int32(0), (blank, blank))
    )
    made = [pair for pair in zip(sources.tolist(), ordinals.tolist(), strict=True) if pair[0] >= 0]
    assert made == [(source, ordinal) for source, count in enumerate(counts) for ordinal in range(count)]


def test_the_least_key_wins_across_chunks_and_each_target_is_listed_once():
    rng = np.random.default_rng(1)
    target, key = rng.integers(0, 40, (5, 16)), rng.integers(2**20, 2**20 + 9, (5, 16), dtype=np.uint32)
    live, closed = rng.random((5, 16)) < 0.7, np.arange(40) % 5 == 0
    claims = Claims(jnp.where(closed, NEVER, FREE), jnp.zeros(60, jnp.int32), jnp.int32(0))
    for chunk in zip(target.astype(np.int32), key, live, strict=True):
        claims, _ = claims.claim(*map(jnp.asarray, chunk))

    hit = sorted(set(target[live]) - set(np.flatnonzero(closed)))
    assert sorted(claims.listed[: claims.count].tolist()) == hit
    assert [claims.word[one] for one in hit] == [key[live & (target == one)].min() for one in hit]
    assert (claims.word[closed] == NEVER).all()


def test_a_closed_target_reopens_on_its_step():
    claims = Claims(jnp.full(2, FREE), jnp.zeros(4, jnp.int32), jnp.int32(0))
    claims = claims.close(jnp.array([0, 1]), jnp.array([5, 9]), jnp.array([True, False]))
    assert claims.reopen(jnp.int32(4))[0].is_open.tolist() == [False, True]
    assert claims.reopen(jnp.int32(5))[1].tolist() == [True, False]
