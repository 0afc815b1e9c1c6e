"""The step loop on expected numbers of people."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, ArrayLike, Bool, Float, Int

from jaxsim.core.calibration import with_given
from jaxsim.core.loops import scan_in_blocks
from jaxsim.hiv.formation import candidate_chance
from jaxsim.hiv.plan import Plan
from jaxsim.hiv.series import AGE_BANDS, BAND_YEARS, row_times
from jaxsim.hiv.settings import HivSettings
from jaxsim.hiv.surrogate.couples import (
    TINY,
    Balance,
    Discordant,
    Exposure,
    Groups,
    Network,
    by_group,
    settle,
    transmit,
    with_seeds,
)
from jaxsim.hiv.surrogate.groups import PARTS, Classes, Typical, classes_of, typical_of
from jaxsim.hiv.surrogate.knobs import knobs_of
from jaxsim.hiv.surrogate.rates import BANDS, CARES, DROPPED, TREATED, UNDIAGNOSED, WAITING, Rates, rates_of
from jaxsim.hiv.surrogate.tables import Counts, output_of

STEP_YEARS = 1 / 8

Infected = Float[Array, "loads stages cares sexes bands risks"]


class _State(NamedTuple):
    step: Int[Array, ""]
    susceptible: Groups
    infected: Infected
    discordant: Discordant
    balance: Balance
    force: Groups
    remembered_size: Float[Array, ""]


class HivSurrogate(eqx.Module):
    """`model(parameters)` gives the expected metrics and series, under their usual names.

    People are pooled by sex, five years of age and eagerness, so it blurs ages and never dies out.
    """

    parameters: dict[str, Array]  # the differentiable settings, by dotted path
    classes: Classes
    typical: list[Typical]  # by phase
    phase: Int[Array, " steps"]
    counts_people: Bool[Array, " steps"]
    _settings: HivSettings = eqx.field(static=True)

    def __init__(self, plan: Plan) -> None:
        settings = plan.settings
        self.parameters = {path: jnp.float32(settings.value_at(path)) for path in knobs_of(settings)}
        self.classes = classes_of(settings, plan.population)
        self.typical = [
            typical_of(phase.parameters, np.asarray(self.classes.load, float)) for phase in plan.phases
        ]
        times, step = _clock(settings)
        self.phase = jnp.asarray(np.searchsorted(plan.timetable.interventions, times + step / 2))
        self.counts_people = jnp.asarray(
            np.isin(np.arange(len(times)), np.round(plan.timetable.population_syncs / step))
        )
        # With what is traced or unused blanked out, other rates and seeds need no new program.
        self._settings = settings.with_unchecked(
            dict.fromkeys([*self.parameters, "run.seed", "run.replicates"], 0)
        )

    def __call__(self, parameters: Mapping[str, ArrayLike] | None = None) -> dict[str, Array]:
        """Parameters that are left out keep the scenario's values."""
        with jax.default_matmul_precision("highest"), jax.numpy_rank_promotion("allow"):
            return self._expected(with_given(self.parameters, parameters))

    @eqx.filter_jit
    def _expected(self, values: dict[str, Array]) -> dict[str, Array]:
        settings = self._settings.with_unchecked(values)
        phases = [phase for _, phase in settings.phases()]
        each = [
            rates_of(phase, self.classes, typical)
            for phase, typical in zip(phases, self.typical, strict=True)
        ]
        rates = jax.tree.map(lambda *leaves: jnp.stack(leaves).astype(float), *each)
        seeding = next(
            phase for start, phase in reversed(settings.phases()) if start <= max(settings.hivseed.time, 0)
        )
        people = (self.classes.people[..., None] * self.classes.risk_share).astype(float)
        nobody = jnp.zeros_like(people)
        start = _State(
            step=jnp.int32(0),
            susceptible=people,
            infected=jnp.zeros((len(self.classes.load), PARTS + 1, len(CARES), *people.shape)),
            discordant=jnp.zeros((2, *people.shape, *people.shape[1:])),
            balance=Balance(nobody, nobody),
            force=nobody,
            remembered_size=people.sum(),
        )
        times, step = _clock(settings)
        counts = scan_in_blocks(lambda state: self._step(rates, seeding, state, step), start, len(times))[1]
        return output_of(counts, times, row_times(settings))

    def _step(
        self, by_phase: Rates, seeding: HivSettings, state: _State, step: float
    ) -> tuple[_State, Counts]:
        rates: Rates = jax.tree.map(lambda table: table[self.phase[state.step]], by_phase)
        seeds = _seeds(seeding, state, step)
        susceptible = state.susceptible - seeds
        infected = state.infected.at[:, 0, UNDIAGNOSED].add(
            self.classes.load_share[:, None, None, None] * seeds
        )
        by_care = infected.sum(axis=(0, 1))
        alive = susceptible + by_care.sum(axis=0)
        size = jnp.where(self.counts_people[state.step], alive.sum(), state.remembered_size)

        exposure, mixing = _exposure(rates, susceptible, infected, state.force)
        eyecap = self._settings.population.eyecap.fraction
        scale = 2 * float(candidate_chance(eyecap)) / (eyecap or 1) / (size + TINY)
        network = settle(rates, state.balance, mixing, scale, (state.step + 0.5) * step)
        discordant = with_seeds(state.discordant, seeds / mixing, exposure.susceptible)
        discordant, passed, caught = transmit(rates, network, exposure, discordant, step)
        new = susceptible * -jnp.expm1(-step * caught / (susceptible + TINY))
        loads = _inherited(rates, infected, passed)

        after, aids_deaths, started = _care_and_course(rates, infected, step)
        after = after.at[:, 0, UNDIAGNOSED].add(loads[:, None, None, None] * new)
        dying = -jnp.expm1(-step * rates.mortality)[..., None]
        births = step * _birth_rate(rates, network, alive)
        newborn = (
            births * jnp.array([rates.boy_chance, 1 - rates.boy_chance])[:, None] * self.classes.risk_share
        )
        adults = alive * rates.active[:, None]
        counts = Counts(
            alive=alive.sum(axis=-1),
            living_with_hiv=(alive - susceptible).sum(axis=-1),
            diagnosed=by_care[WAITING:].sum(),
            on_treatment=by_care[TREATED].sum(),
            partnerships=network.couples.sum(),
            partnered=(adults * network.partnered).sum() / (adults.sum() + TINY),
            concurrent=(adults * network.concurrent).sum() / (adults.sum() + TINY),
            seeds=seeds.sum(),
            new_infections=new.sum(axis=-1),
            births=births,
            other_deaths=(alive * dying).sum(),
            aids_deaths=aids_deaths,
            formed=step * network.forming.sum(),
            treatments_started=started,
        )
        following = _State(
            state.step + 1,
            _aged((susceptible - new) * (1 - dying), step).at[:, 0].add(newborn),
            _aged(after * (1 - dying), step),
            discordant,
            network.balance,
            caught / (exposure.susceptible + TINY),
            size,
        )
        return following, counts


def _clock(settings: HivSettings) -> tuple[Float[np.ndarray, " steps"], float]:
    """The start of each step. The last begins at the end of the run, and only its state is used."""
    end = settings.population.simtime
    steps = math.ceil(end / STEP_YEARS)
    return np.linspace(0, end, steps + 1), end / steps


def _seeds(settings: HivSettings, state: _State, step: float) -> Groups:
    rule = settings.hivseed
    upper = np.append(AGE_BANDS[1:], AGE_BANDS[-1] + 2 * BAND_YEARS)
    ages = (np.clip(rule.age.max, AGE_BANDS, upper) - np.clip(rule.age.min, AGE_BANDS, upper)) / (
        upper - AGE_BANDS
    )
    sexes = np.array([rule.gender != "female", rule.gender != "male"])
    pool = state.susceptible * sexes[:, None, None] * ages[:, None]
    chance = rule.fraction if rule.type == "fraction" else jnp.minimum(rule.amount / (pool.sum() + TINY), 1)
    return pool * chance * (state.step == (round(rule.time / step) if rule.time >= 0 else -1))


def _exposure(
    rates: Rates, susceptible: Groups, infected: Infected, force: Groups
) -> tuple[Exposure, Groups]:
    """Also the people who form partnerships."""
    phase, last = np.arange(2)[:, None] == (np.arange(PARTS + 1) > 0), np.arange(PARTS + 1) % PARTS == 0
    weights = jnp.stack([rates.mixing, rates.infectivity, rates.progression * last[:, None]])
    count, hazard, leaving = jnp.tensordot(weights[:, None] * phase[:, None, :, None], infected, 3)
    mixing = susceptible + count.sum(axis=0) + TINY
    return Exposure(
        susceptible / mixing, count / mixing, hazard / (count + TINY), leaving / (count + TINY), force
    ), mixing


def _inherited(rates: Rates, infected: Infected, passed: Groups) -> Float[Array, " loads"]:
    """The classes of load among this step's recipients."""
    spreading = (infected * rates.infectivity[..., None, None, None]).sum(axis=1)
    sources = (spreading * passed / (spreading.sum(axis=(0, 1)) + TINY)).sum(axis=(2, 3, 4)) + TINY
    treated = sources[:, TREATED]
    loads = jnp.einsum(
        "ts,tsr->r", jnp.stack([sources.sum(axis=1) - treated, treated]), rates.typical.inheritance
    )
    return loads / loads.sum()


def _care_and_course(rates: Rates, infected: Infected, step: float) -> tuple[Infected, Array, Array]:
    """Also the deaths from AIDS, and the treatments started."""
    typical, (undiagnosed, waiting, treated, dropped) = rates.typical, jnp.moveaxis(infected, 2, 0)
    accepts = (typical.eligible * typical.acceptance)[:, None, None, None]
    found, returned = (
        -jnp.expm1(-step * rate)[..., None] * pool
        for rate, pool in zip(rates.diagnosis, (undiagnosed, dropped), strict=True)
    )
    returned *= typical.acceptance > 0
    started = accepts * found - jnp.expm1(-step * accepts / typical.visit_years) * waiting
    stopped = treated * jnp.minimum(step / (typical.dropout_years + TINY), 1)
    changes = {
        UNDIAGNOSED: -found,
        WAITING: found - started,
        TREATED: started + returned - stopped,
        DROPPED: stopped - returned,
    }
    infected += jnp.stack([changes[care] for care in CARES], axis=2)
    moving = infected * jnp.minimum(step * rates.progression, 1)[..., None, None, None]
    return (infected - moving).at[:, 1:].add(moving[:, :-1]), moving[:, -1].sum(), (started + returned).sum()


def _birth_rate(rates: Rates, network: Network, alive: Groups) -> Array:
    conceiving = by_group(network.couples * rates.conception[:, None, :, None])[1]
    partnered = alive[1] * rates.active[:, None] * network.partnered[1] + TINY
    return (conceiving / (1 + rates.typical.pregnancy_years * conceiving / partnered)).sum()


def _aged(people: Float[Array, "... bands risks"], step: float) -> Float[Array, "... bands risks"]:
    moving = people * (step / BAND_YEARS * (np.arange(BANDS) < BANDS - 1))[:, None]
    return people - moving + jnp.roll(moving, 1, axis=-2)
