"""What a person is born with. Rules for both engines: a field holds one person's value, or a column."""

from math import inf
from typing import NamedTuple

import numpy as np

from jaxsim.hiv.arrays import Values, xp
from jaxsim.hiv.formation import Suitor
from jaxsim.hiv.history import NOBODY
from jaxsim.hiv.parameters import LifeParameters
from jaxsim.hiv.population import Population
from jaxsim.hiv.settings import PopulationSettings

TRAIT_DRAWS = 5


class Traits(NamedTuple):
    """The defaults are those of a row that holds nobody yet."""

    is_woman: Values = False
    born: Values = inf
    father: Values = NOBODY
    mother: Values = NOBODY
    debut: Values = inf
    natural_death: Values = -inf
    eagerness: Values = 0.0
    preferred_gap: Values = 0.0
    acceptance: Values = 0.0  # the chance of accepting an offer of treatment
    survival_offset: Values = 0.0

    @property
    def suitor(self) -> Suitor:
        return Suitor(self.born, self.eagerness, self.preferred_gap)


class Pregnancy(NamedTuple):
    expecting: Values = False
    due: Values = -inf  # of the coming birth, or else of the last one
    father: Values = NOBODY


def draw_traits(
    life: LifeParameters, is_woman: Values, born: Values, now: Values, uniforms: Values
) -> Traits:
    """Of people who enter the population at time `now`, from `TRAIT_DRAWS` uniforms each."""
    scale = life.lifetime_scale + xp.where(is_woman, 0.5, -0.5) * life.lifetime_difference
    survived = life.lifetime_shape * xp.log((now - born) / scale)
    lifetime = scale * xp.exp(xp.logaddexp(survived, xp.log(-xp.log(uniforms[0]))) / life.lifetime_shape)
    return Traits(
        is_woman=is_woman,
        born=born,
        debut=xp.maximum(born + life.debut_age, now),
        natural_death=xp.maximum(born + lifetime, now),
        eagerness=xp.where(
            is_woman, life.her_eagerness.draw(uniforms[1]), life.his_eagerness.draw(uniforms[1])
        ),
        preferred_gap=xp.where(is_woman, life.her_gap.draw(uniforms[2]), life.his_gap.draw(uniforms[2])),
        acceptance=life.acceptance.draw(uniforms[3]),
        survival_offset=life.survival_offset.draw(uniforms[4]),
    )


def newborn(life: LifeParameters, mother: Values, pregnancy: Pregnancy, uniforms: Values) -> Traits:
    """From `TRAIT_DRAWS + 1` uniforms."""
    child = draw_traits(
        life, uniforms[TRAIT_DRAWS] >= life.boy_chance, pregnancy.due, pregnancy.due, uniforms
    )
    return child._replace(father=pregnancy.father, mother=mother)


def conceive(life: LifeParameters, father: Values, time: Values, uniform: Values) -> Pregnancy:
    return Pregnancy(True, time + life.pregnancy.draw(uniform), father)


def first_generation(
    life: LifeParameters, sizes: PopulationSettings, population: Population, generator: np.random.Generator
) -> Traits:
    """The men, and then the women. Host code."""
    counts = sizes.nummen, sizes.numwomen
    ages = [
        population.ages.quantile(sex, generator.random(count)) for sex, count in enumerate(counts) if count
    ]
    born, is_woman = -np.concatenate(ages), np.repeat([False, True], counts)
    with np.errstate(divide="ignore", over="ignore"):
        traits = draw_traits(life, is_woman, born, 0.0, generator.random((TRAIT_DRAWS, len(born))))
    return Traits(*map(np.array, np.broadcast_arrays(*traits)))
