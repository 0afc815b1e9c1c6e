"""The tuned evaluator: exact thinning over the grid. Pairs with a high hazard are drawn directly."""

import math
from dataclasses import dataclass

import jax.numpy as jnp
from jaxtyping import Array

from jaxsim.core.distributions import hazard_of
from jaxsim.core.loops import Tree, fetch, take
from jaxsim.core.random import to_uniform
from jaxsim.core.thinning import for_each_member, for_each_poisson_attempt
from jaxsim.livestock.contacts import (
    ACCEPT,
    ATTEMPTS,
    CELL,
    LEVEL,
    TICKET,
    Field,
    Sources,
    Visit,
    chance_of,
    try_ranges,
)
from jaxsim.livestock.grid import Grid

MOST_HAZARD = 8.0  # of a pair that is left to thinning, which pays for each of its events
MOST_BOOSTED_CHANCE = 0.5  # the same for a chance that has been multiplied
_HAZARD_PER_CHANCE = -math.log1p(-MOST_BOOSTED_CHANCE) / MOST_BOOSTED_CHANCE  # at most, below that chance


@dataclass(frozen=True)
class QueueEvaluator:
    width: int

    def pairs(self, field: Field, sources: Sources, visit: Visit[Tree], carry: Tree) -> Tree:
        grid: Grid = field.tables
        home = fetch(grid.home, sources.dice.agent)
        effort = 1 if sources.boost is None else _HAZARD_PER_CHANCE * sources.boost
        narrow = max(1, self.width // 8)

        def attempt(carry: Tree, lane: Array, ordinal: Array, live: Array) -> Tree:
            these = sources.at(lane)
            words = these.dice.words(
                [sources.purposes + one for one in (LEVEL, CELL, TICKET, ACCEPT)], ordinal
            )
            target, proposed = grid.propose(take(home, lane), words[:3])
            hazard = these.hazard(field, target)
            wanted = hazard if sources.boost is None else hazard_of(chance_of(hazard, sources.boost))
            accepted = to_uniform(words[3]) * (effort * these.strength * proposed) < wanted
            return visit(carry, lane, target, hazard, live & accepted)

        def try_directly(carry: Tree, lane: Array, row: Array, live: Array) -> Tree:
            first, size = take(grid.direct, row).T
            return try_ranges(field, sources, lane, first, jnp.where(live, size, 0), narrow, visit, carry)

        mean = effort * sources.strength * fetch(grid.rate, sources.dice.agent)
        carry = for_each_poisson_attempt(
            sources.dice, sources.purposes + ATTEMPTS, mean, self.width, attempt, carry
        )
        first = fetch(grid.direct_start, home)
        ranges = jnp.where(sources.strength > 0, take(grid.direct_start, home + 1) - first, 0)
        return for_each_member(first, ranges, narrow, try_directly, carry)
