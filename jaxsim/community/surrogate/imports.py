"""The expected effect of the seeding schedule."""

import equinox as eqx
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float, Int

from jaxsim.community.places import Places
from jaxsim.community.seeding import seeding_pool
from jaxsim.community.settings import Seeding


class Imports(eqx.Module):
    pools: Float[Array, "pools people"]  # 1 for those whom a pool's lines can infect
    pool_size: Float[Array, " lines"]  # in the whole population
    pool_of_line: Float[Array, "lines pools"]

    @classmethod
    def of(cls, seeding: Seeding, places: Places, people: Int[np.ndarray, " people"]) -> "Imports":
        kinds = [(line.circle, line.people) for line in seeding.schedule]
        distinct = list(dict.fromkeys(kinds))
        pools, sizes = np.zeros((len(distinct), len(people)), np.float32), []
        for pool, kind in zip(pools, distinct, strict=True):
            number = kinds.index(kind)
            members = np.unique(
                seeding_pool(seeding, seeding.schedule[number], places, f"seeding.schedule.{number}")
            )
            pool[:] = np.isin(people, members)
            # A sample stands for everyone, so it gets its share of the seeds even if it misses the pool.
            pool[:] = pool if pool.any() else 1
            pool *= len(members) / len(places) / pool.mean()
            sizes.append(len(members))
        pool_of_line = np.eye(len(distinct), dtype=np.float32)[[distinct.index(kind) for kind in kinds]]
        return cls(
            jnp.asarray(pools),
            jnp.asarray(pool_of_line @ np.array(sizes, np.float32)),
            jnp.asarray(pool_of_line),
        )

    def daily_chance(self, seeding: Seeding, days: int) -> Float[Array, "days pools"]:
        """That a member of a pool is picked. Between whole offsets, the two schedules are blended."""
        if not seeding.schedule:
            return jnp.zeros((days, 0))
        first, last = np.array(
            [(line.first_day, line.last_day or line.first_day) for line in seeding.schedule]
        ).T
        named = np.array([bool(line.people) for line in seeding.schedule])
        attempts, minimum = np.array(
            [(line.attempts, line.minimum) for line in seeding.schedule], np.float32
        ).T
        probability = jnp.asarray([line.probability for line in seeding.schedule], float)
        picked = -jnp.expm1(-jnp.maximum(attempts * probability, minimum) / self.pool_size)

        def applies(offset: Array) -> Array:
            day = jnp.arange(days)[:, None] - offset
            return (first[None] <= day) & (day <= last[None])

        offset = jnp.floor(seeding.offset_days)
        late = seeding.offset_days - offset
        weight = (1 - late) * applies(offset) + late * applies(offset + 1)
        return (weight * jnp.where(named, probability, picked)[None]) @ self.pool_of_line
