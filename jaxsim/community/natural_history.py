"""The course of an infection. All of it is drawn on the day that the infection begins."""

import equinox as eqx
import jax.numpy as jnp
from jaxtyping import Array, Bool, Float, Int

from jaxsim.community.parameters import NaturalHistory
from jaxsim.community.today import People, Purpose
from jaxsim.core.distributions import from_cumulative
from jaxsim.core.loops import take
from jaxsim.core.thinning import NEVER


class Course(eqx.Module):
    """Days of the run. Each spell includes its first day and stops before the next spell's."""

    infectious_from: Int[Array, " cases"]
    symptoms_from: Int[Array, " cases"]  # or NEVER
    ends: Int[Array, " cases"]  # the day of recovery or death
    susceptible_from: Int[Array, " cases"]  # or NEVER
    dies: Bool[Array, " cases"]

    def has_symptoms(self, day: Int[Array, ""]) -> Bool[Array, " cases"]:
        return (self.symptoms_from <= day) & (day < self.ends)

    def infectivity(self, history: NaturalHistory, day: Int[Array, ""]) -> Float[Array, " cases"]:
        level = jnp.where(
            self.has_symptoms(day), history.symptomatic_infectivity, history.asymptomatic_infectivity
        )
        return jnp.where((self.infectious_from <= day) & (day < self.ends), level, 0)


class HeadStart(eqx.Module):
    """How far on the infection of a seed is."""

    infectious_share: Float[Array, ""]  # these skip their latency
    anywhere: Bool[Array, ""]  # or else all skip a uniform part of their whole course


def is_immune_from_start(history: NaturalHistory, people: People) -> Bool[Array, " lanes"]:
    return people.lifelong_dice.chance(Purpose.PRIOR_IMMUNITY, take(history.prior_immunity, people.age))


def draw_course(
    history: NaturalHistory,
    head_start: HeadStart,
    people: People,
    is_seed: Bool[Array, " cases"],
    day: Int[Array, ""],
) -> Course:
    symptoms_draw, latent_draw, symptomatic_draw, asymptomatic_draw, stage_draw = people.dice.uniform(
        [
            Purpose.SYMPTOMATIC,
            Purpose.LATENT_DAYS,
            Purpose.SYMPTOMATIC_DAYS,
            Purpose.ASYMPTOMATIC_DAYS,
            Purpose.SEED_STAGE,
        ]
    )
    symptomatic = symptoms_draw <= history.symptomatic_probability
    latent = from_cumulative(latent_draw, history.latent_days)
    silent = from_cumulative(asymptomatic_draw, history.asymptomatic_days)
    silent *= jnp.where(symptomatic, history.presymptomatic_spell, 1)
    ill = jnp.where(symptomatic, from_cumulative(symptomatic_draw, history.symptomatic_days), 0)

    skipped = jnp.where(
        head_start.anywhere,
        jnp.ceil(stage_draw * (latent + silent + ill + 1)).astype(jnp.int32) - 1,
        jnp.where(stage_draw <= head_start.infectious_share, latent, 0),
    )
    infectious_from = day + latent - jnp.where(is_seed, skipped, 0)
    onset = infectious_from + silent

    survived = _symptomatic_days_survived(history, people)
    dies = survived < ill
    ends = onset + jnp.minimum(ill, survived)
    susceptible_from = jnp.where(dies, NEVER, jnp.clip(ends + _days_immune(history, people), day + 1, NEVER))
    # Whatever a seed went through before today happens today.
    return Course(
        infectious_from=jnp.maximum(infectious_from, day),
        symptoms_from=jnp.where(ill > 0, jnp.maximum(onset, day), NEVER),
        ends=jnp.maximum(ends, day),
        susceptible_from=susceptible_from,
        dies=dies,
    )


def _symptomatic_days_survived(history: NaturalHistory, people: People) -> Int[Array, " cases"] | int:
    if history.dead_by is None:
        return NEVER
    alive = take(history.dead_by, people.age) < people.dice.uniform([Purpose.DEATH]).T
    return jnp.where(alive[:, -1], NEVER, alive.sum(axis=1))


def _days_immune(history: NaturalHistory, people: People) -> Int[Array, " cases"] | int:
    if history.immunity_loss_per_day is None:
        return NEVER
    days = -jnp.log(people.dice.uniform([Purpose.WANING])[0]) / history.immunity_loss_per_day
    return jnp.round(jnp.fmin(days, NEVER)).astype(jnp.int32)
