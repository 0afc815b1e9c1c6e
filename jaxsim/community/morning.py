"""Before anyone meets: today's choices to stay home, the dead, and the counts that close schools."""

import dataclasses

import jax.numpy as jnp
from jaxtyping import Array

from jaxsim.community.attendance import is_school_day, stays_home_under_sick_leave
from jaxsim.community.closure import review_closures
from jaxsim.community.places import NOWHERE, Setting
from jaxsim.community.state import State, World
from jaxsim.community.today import People, Today
from jaxsim.core.loops import for_each_chunk, read_rows, take, write_rows


def morning_round(world: World, today: Today, state: State, width: int) -> State:
    """One pass over the current cases. With sick leave, death and closure all off, there is none."""
    if state.sick_days_used is None and state.deaths is None and state.closures is None:
        return state
    habits, policy = world.parameters.habits, world.parameters.closure

    def visit(carry: tuple, first: Array, live: Array) -> tuple:
        stays_home, days_used, deaths, school_counts = carry
        slot, case, at_home = read_rows((state.claims.listed, state.cases, stays_home), first, width)
        people = today.people_in(world.structure, slot)
        ill = live & case.course.has_symptoms(today.day)

        if habits.sick_leave is not None:
            at_home, uses_day = stays_home_under_sick_leave(
                habits, habits.sick_leave, people, at_home, take(days_used, slot)
            )
            stays_home = write_rows(stays_home, first, at_home)
            days_used = days_used.at[slot].add((ill & uses_day).astype(days_used.dtype))
        if deaths is not None:
            # A seed that was sown dead is found on the next morning.
            dies = live & case.course.dies & (jnp.maximum(case.course.ends, case.day + 1) == today.day)
            deaths = _count_deaths(world, people, dies, deaths)
        if school_counts is not None:
            onset = live & (case.course.symptoms_from == today.day - 1)
            present = ill & ~at_home & is_school_day(habits, people)
            school = people.replicate, people.place(Setting.SCHOOL)
            school_counts = school_counts.at[school].add(jnp.stack([onset, present], 1).astype(jnp.int32))
        return stays_home, days_used, deaths, school_counts

    no_counts = None if state.closures is None else jnp.zeros((*state.closures.onsets.shape, 2), jnp.int32)
    stays_home, days_used, deaths, school_counts = for_each_chunk(
        state.first_recent_row(world.parameters.history.longest_days),
        state.claims.count,
        width,
        visit,
        (state.cases.stays_home, state.sick_days_used, state.deaths, no_counts),
    )
    closures = state.closures
    if policy is not None and closures is not None and school_counts is not None:
        closures = review_closures(policy, closures, today, school_counts[..., 0], school_counts[..., 1])
    cases = dataclasses.replace(state.cases, stays_home=stays_home)
    return dataclasses.replace(state, cases=cases, sick_days_used=days_used, deaths=deaths, closures=closures)


def _count_deaths(world: World, people: People, dies: Array, deaths: Array) -> Array:
    """The dead leave their places, but a neighbourhood keeps its size, as it does in FRED."""
    setting = jnp.arange(len(Setting))[None]
    leaves = dies[:, None] & (people.places != NOWHERE) & (setting != Setting.NEIGHBORHOOD)
    serial = world.structure.serial(setting, people.places)
    return deaths.at[people.replicate[:, None], serial].add(leaves.astype(deaths.dtype))
