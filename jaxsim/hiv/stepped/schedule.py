"""How long a step is, and how a run is cut into epochs and steps. Host code."""

import math
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from jaxtyping import Float

from jaxsim.hiv.arrays import rows_of
from jaxsim.hiv.formation import FormationHazard, candidate_chance, log_normalisation
from jaxsim.hiv.life import first_generation
from jaxsim.hiv.parameters import Parameters
from jaxsim.hiv.plan import Plan, Span
from jaxsim.hiv.stepped.state import HIGHEST_LOG_RATE

LONGEST_STEP = 1 / 12
SHORTEST_STEP = 1 / 365
_EVENTS_PER_STEP = 0.25  # at the fastest typical rate
_SAMPLE = 200  # of each sex
_STEPS_PER_EPOCH = 12
_ROUNDING = 1e-6
_GROWTH = 4  # from one step to the next, after a jolt
_MOST_STEPS = _STEPS_PER_EPOCH + math.ceil(HIGHEST_LOG_RATE / math.log(_GROWTH))


class Stretch(NamedTuple):
    """The time of one epoch."""

    number: int
    span: Span
    start: float
    end: float
    steps: int
    is_jolted: bool  # the hazard of formation is new, so partner counts may be far from settled


def choose_step(plan: Plan, p: Parameters) -> float:
    """A whole fraction of a year, short against the rates of one phase. The seed has no say in it."""
    with np.errstate(all="ignore"):
        fastest = max(_typical_rates(plan, p))
    return 1 / math.ceil(np.clip(fastest / _EVENTS_PER_STEP, 1 / LONGEST_STEP, 1 / SHORTEST_STEP))


def _typical_rates(plan: Plan, p: Parameters) -> Iterator[float]:
    """Per year, of the changes that a step follows only approximately."""
    formation, dissolution, diagnosis = p.hazards.formation, p.hazards.dissolution, p.hazards.diagnosis
    yield abs(dissolution.alpha_4 + dissolution.beta)
    yield abs(formation.mean_age + formation.beta)
    yield 1 / max(float(p.course.dropout.draw(np.float64(0.5))), SHORTEST_STEP)
    if diagnosis.diagpartnersfactor != 0:
        yield math.exp(min(diagnosis.baseline + max(diagnosis.diagpartnersfactor, 0), HIGHEST_LOG_RATE))
    sizes = plan.settings.population
    if not (sizes.nummen and sizes.numwomen and sizes.eyecap.fraction):
        return
    sample = sizes.with_unchecked({"nummen": _SAMPLE, "numwomen": _SAMPLE})
    people = first_generation(p.life, sample, plan.population, np.random.default_rng(0)).suitor
    people = people._replace(born=np.minimum(people.born, -formation.debut_age))
    men, women = rows_of(people, (slice(_SAMPLE), None)), rows_of(people, (None, slice(_SAMPLE, None)))
    forming = np.exp(np.minimum(formation.log_hazard(men, women, (0, 0), 0.0, 0.0), HIGHEST_LOG_RATE))
    others = max(sizes.nummen, sizes.numwomen) * candidate_chance(sizes.eyecap.fraction)
    # Medians, since the contest copes with the few who are far more eager than the rest.
    yield (
        float(np.median(forming.mean(axis=1)))
        * others
        * math.exp(log_normalisation(sizes.eyecap.fraction, plan.people))
    )
    partner = forming.argmax(axis=1)
    born = men.born[:, 0], women.born[0, partner]
    for partners in ((1, 1), (2, 1), (1, 2)):
        level = np.median(dissolution.ramp(born, partners, 0.0, 0.0).level)
        yield math.exp(min(level, HIGHEST_LOG_RATE))


def stretches(plan: Plan, steps: Sequence[float]) -> Iterator[tuple[Span, list[Stretch]]]:
    """Each span's epochs, given each phase's step. An epoch ends before a child born in it can debut.

    They are laid out from the span's start, so that an intervention leaves the epochs before it alone.
    """
    number = 0
    formation: FormationHazard | None = None
    for span in plan.spans():
        step, p = steps[span.phase], plan.phases[span.phase].parameters
        length = step * int(np.clip(min(p.life.debut_age, 1) / step + _ROUNDING, 1, _STEPS_PER_EPOCH))
        starts = span.start + length * np.arange(_parts(span.end - span.start, length))
        epochs = []
        for start, end in pairwise([*starts.tolist(), span.end]):
            is_jolted, formation = p.hazards.formation != formation, p.hazards.formation
            epochs.append(
                Stretch(number, span, start, end, min(_parts(end - start, step), _STEPS_PER_EPOCH), is_jolted)
            )
            number += 1
        yield span, epochs


def _parts(length: float, part: float) -> int:
    return max(math.ceil(length / part - _ROUNDING), length > 0)


def step_times(stretch: Stretch, log_rate: float) -> tuple[Float[np.ndarray, " times"], int]:
    """The ends of the steps after a 0, padded, and their number.

    If somebody's hazards add up to exp(`log_rate`), steps start short enough for that and then grow.
    Otherwise the first would have to enter nearly every pair in its contest.
    """
    times = np.linspace(0, stretch.end - stretch.start, stretch.steps + 1)
    events = np.clip(log_rate + math.log(times[1]), 0, HIGHEST_LOG_RATE)
    short = times[1] / float(_GROWTH) ** np.arange(int(events / math.log(_GROWTH)), 0, -1)
    times = np.concatenate([[0], short, times[1:]])
    return np.pad(times, (0, _MOST_STEPS + 1 - len(times)), "edge").astype(np.float32), len(times) - 1
