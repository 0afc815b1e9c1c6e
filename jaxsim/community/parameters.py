"""The numbers that the rules read. They are traced, so changing one never recompiles.

A part that is `None` is switched off, and leaves no trace in the compiled program.
"""

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, ArrayLike, Float, Int

from jaxsim.community import settings as config
from jaxsim.community.places import Places, Role, Setting
from jaxsim.community.population import MAX_AGE
from jaxsim.core.errors import SettingError
from jaxsim.core.ragged import padded
from jaxsim.core.thinning import NEVER

GROUPS = 4  # the most mixing groups that any setting has

Scalar = Float[Array, ""]
Whole = Int[Array, ""]


class NaturalHistory(eqx.Module):
    symptomatic_probability: Scalar
    symptomatic_infectivity: Scalar
    asymptomatic_infectivity: Scalar
    latent_days: Float[Array, " latent"]  # cumulative, for 0, 1, 2, ... days
    symptomatic_days: Float[Array, " symptomatic"]
    asymptomatic_days: Float[Array, " asymptomatic"]
    presymptomatic_spell: Whole  # 0 or 1
    longest_days: Whole  # from infection to recovery
    prior_immunity: Float[Array, " ages"]
    immunity_loss_per_day: Scalar | None
    dead_by: Float[Array, "ages days"] | None  # cumulative chance of death by symptomatic day 0, 1, ...


class Mixing(eqx.Module):
    contacts_per_day: Float[Array, " settings"]  # at infectivity 1, transmissibility included
    weekend_factor: Scalar
    probability: Float[Array, "settings groups groups"]  # infector, target


class SickLeave(eqx.Module):
    paid_probability: Float[Array, " people"]
    flu_days: Scalar
    paid_absence_probability: Scalar
    paid_absence_days: Scalar
    unpaid_absence_probability: Scalar
    unpaid_absence_days: Scalar


class Habits(eqx.Module):
    weekend_worker_probability: Scalar
    work_absenteeism: Scalar
    school_absenteeism: Scalar
    stay_home_probability: Scalar
    sick_leave: SickLeave | None


class ClosurePolicy(eqx.Module):
    """A school triggers from `first_day` on, once all three counts are reached. A count of 0 always is."""

    first_day: Whole
    population_onsets: Whole  # cumulative, in the whole population
    school_onsets: Int[Array, " schools"]  # cumulative, among the school's members
    cases_present: Whole  # with symptoms, at school on one day
    delay_days: Whole
    duration_days: Whole


class Parameters(eqx.Module):
    history: NaturalHistory
    mixing: Mixing
    habits: Habits
    closure: ClosurePolicy | None


def build_parameters(settings: config.CommunitySettings, places: Places) -> Parameters:
    leave = settings.staying_home.sick_leave
    mixing = build_mixing(settings.transmission)
    _refuse_excessive_contacts(mixing, settings.disease)
    return Parameters(
        history=build_history(settings.disease),
        mixing=mixing,
        habits=build_habits(settings, build_sick_leave(leave, places) if leave.enabled else None),
        closure=_closure_policy(settings.school_closure, places),
    )


def real(values: ArrayLike | tuple | list) -> Float[Array, "..."]:
    """The surrogate passes settings that hold tracers. For the rest, numpy is far quicker."""
    if any(isinstance(leaf, jax.Array) for leaf in jax.tree.leaves(values)):
        return jnp.asarray(values, float)
    return jnp.asarray(np.asarray(values, np.float32))


def whole(values: ArrayLike | tuple | list) -> Int[Array, "..."]:
    return jnp.asarray(np.asarray(values, np.int32))


def build_habits(settings: config.CommunitySettings, sick_leave: SickLeave | None) -> Habits:
    return Habits(
        weekend_worker_probability=real(settings.attendance.weekend_worker_probability),
        work_absenteeism=real(settings.attendance.work_absenteeism),
        school_absenteeism=real(settings.attendance.school_absenteeism),
        stay_home_probability=real(settings.staying_home.probability),
        sick_leave=sick_leave,
    )


def _by_age(bands: tuple[config.AgeBand, ...]) -> Float[np.ndarray, " ages"]:
    age = np.arange(MAX_AGE + 1)
    parts = (band.value * ((band.min_age <= age) & (age <= band.max_age)) for band in bands)
    return sum(parts, np.zeros(len(age)))


def build_history(disease: config.Disease) -> NaturalHistory:
    spells = [
        padded(np.array([*days[:-1], 1], np.float32), 1)
        for days in (disease.latent_days, disease.symptomatic_days, disease.asymptomatic_days)
    ]
    latent, symptomatic, asymptomatic = (int((spell < 1).sum()) for spell in spells)
    infectious = (
        symptomatic + asymptomatic if disease.presymptomatic_spell else max(symptomatic, asymptomatic)
    )
    waning, dead_by = disease.immunity_loss_per_day, None
    if disease.fatality.enabled:
        by_day = padded(np.array(disease.fatality.probability_by_day[:symptomatic], float))
        dead_by = real(
            1 - np.cumprod(1 - np.minimum(np.outer(_by_age(disease.fatality.age_factor), by_day), 1), 1)
        )
    return NaturalHistory(
        symptomatic_probability=real(disease.symptomatic_probability),
        symptomatic_infectivity=real(disease.symptomatic_infectivity),
        asymptomatic_infectivity=real(disease.asymptomatic_infectivity),
        latent_days=real(spells[0]),
        symptomatic_days=real(spells[1]),
        asymptomatic_days=real(spells[2]),
        presymptomatic_spell=whole(disease.presymptomatic_spell),
        longest_days=whole(latent + infectious),
        prior_immunity=real(_by_age(disease.prior_immunity)),
        immunity_loss_per_day=real(waning) if isinstance(waning, jax.Array) or waning else None,
        dead_by=dead_by,
    )


def build_mixing(rates: config.Transmission) -> Mixing:
    implied = {
        Setting.CLASSROOM: rates.classroom.times_school * rates.school.contacts_per_day,
        Setting.OFFICE: rates.office.times_workplace * rates.workplace.contacts_per_day,
    }
    contacts, probability = [], []
    for setting in Setting:
        given = getattr(rates, setting.name.lower())
        contacts.append(
            rates.scale * (implied[setting] if given.contacts_per_day is None else given.contacts_per_day)
        )
        numpy = jnp if isinstance(given.probability, jax.Array) else np
        matrix = numpy.atleast_2d(given.probability)
        probability.append(numpy.pad(matrix, (0, GROUPS - len(matrix))))
    return Mixing(real(contacts), real(rates.neighborhood.weekend_factor), real(probability))


def _refuse_excessive_contacts(mixing: Mixing, disease: config.Disease) -> None:
    infectivity = max(disease.symptomatic_infectivity, disease.asymptomatic_infectivity)
    for setting, most in zip(Setting, np.asarray(mixing.contacts_per_day) * infectivity, strict=True):
        if most > config.MAX_CONTACTS:
            raise SettingError(
                f"transmission.{setting.name.lower()}.contacts_per_day",
                f"with transmissibility and infectivity this makes {most:.3g} contacts a day; "
                f"lower one of them to stay within {config.MAX_CONTACTS}",
            )


def build_sick_leave(leave: config.SickLeave, places: Places) -> SickLeave:
    teaches = places.role == Role.TEACHER
    colleagues = np.where(
        teaches,
        places.sizes(Setting.SCHOOL, teaches)[places.place[:, Setting.SCHOOL]],
        places.sizes(Setting.WORKPLACE)[places.place[:, Setting.WORKPLACE]],
    )
    size_class = np.searchsorted(leave.workplace_size_limits, colleagues, side="right")
    return SickLeave(
        paid_probability=real(padded(np.array(leave.paid_probability)[size_class] * (colleagues > 0))),
        flu_days=real(leave.flu_days),
        paid_absence_probability=real(leave.paid_absence_probability),
        paid_absence_days=real(leave.paid_absence_days),
        unpaid_absence_probability=real(leave.unpaid_absence_probability),
        unpaid_absence_days=real(leave.unpaid_absence_days),
    )


def _closure_policy(closure: config.SchoolClosure, places: Places) -> ClosurePolicy | None:
    if closure.policy == "none":
        return None

    def count_at(rate: float, people: np.ndarray | int) -> np.ndarray:
        return np.ceil(np.round(rate * people, 6))  # 0.07 * 100 is 7.000000000000001

    individual = closure.policy == "individual"
    by_date = not individual and closure.day >= 0
    by_school_rate = individual and closure.cases is None
    school_rate = closure.school_attack_rate if by_school_rate else 0
    return ClosurePolicy(
        first_day=whole(closure.day + 1 if individual else closure.day),
        population_onsets=whole(0 if by_date else count_at(closure.population_attack_rate, len(places))),
        school_onsets=whole(padded(count_at(school_rate, places.sizes(Setting.SCHOOL)))),
        cases_present=whole((closure.cases or 0) if individual else 0),
        delay_days=whole(min(closure.delay_days, NEVER)),
        duration_days=whole(min(closure.duration_days, NEVER)),
    )
