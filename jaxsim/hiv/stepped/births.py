"""Conception and birth. Neither changes anything within an epoch, so they follow it, exactly. Host code."""

import json
from math import inf, nan
from typing import Any, NamedTuple

import numpy as np
from jaxtyping import Float, Int

from jaxsim.hiv.arrays import Values, joined, repeated, rows_of
from jaxsim.hiv.life import TRAIT_DRAWS, Pregnancy, Traits, conceive, newborn
from jaxsim.hiv.parameters import Parameters
from jaxsim.hiv.ramp import Ramp
from jaxsim.hiv.record import ConceptionRows


class Couples(NamedTuple):
    """Partnerships as the host keeps them."""

    man: Values = 0
    woman: Values = 0
    formed: Values = 0.0
    wsf: Values = 0.0
    wsf_since: Values = nan  # it is drawn when they form, and after each birth


class _Expected(NamedTuple):
    mother: Values = 0
    father: Values = 0
    due: Values = 0.0


class Nursery:
    def __init__(self, generator: np.random.Generator) -> None:
        self.conceptions = [repeated(ConceptionRows(), 0)]
        self._generator = generator
        self._expected = repeated(_Expected(), 0)

    def state(self) -> dict[str, Any]:
        generator = json.dumps(self._generator.bit_generator.state)
        return {"conceptions": joined(self.conceptions), "expected": self._expected, "generator": generator}

    def restore(self, state: dict[str, Any]) -> None:
        self.conceptions, self._expected = [state["conceptions"]], state["expected"]
        self._generator.bit_generator.state = json.loads(str(state["generator"]))

    def conceive(
        self,
        p: Parameters,
        traits: Traits,
        couples: Couples,
        start: float,
        ends: Float[np.ndarray, " couples"],
    ) -> None:
        """From `start` to each couple's end. It draws their `wsf` in place."""
        due = np.full(len(traits.born), -inf)
        due[self._expected.mother] = self._expected.due
        rows = np.arange(len(ends))
        while len(rows):
            drawn_at = couples.wsf_since[rows]
            since = np.fmax(np.maximum(couples.formed[rows], due[couples.woman[rows]]), drawn_at)
            can = since < ends[rows]
            rows, since, stale = rows[can], since[can], (since != drawn_at)[can]
            couples.wsf[rows[stale]] = p.life.wsf.draw(self._generator.random(np.count_nonzero(stale)))
            couples.wsf_since[rows] = since
            man, woman = couples.man[rows], couples.woman[rows]
            born = traits.born[man], traits.born[woman]
            ramp = p.hazards.conception.ramp(born, couples.wsf[rows], since, np.maximum(since, start))
            hits, time = _events(ramp, self._generator.standard_exponential(len(rows)), ends[rows])
            first = np.unique(woman[hits], return_index=True)[1]
            hits, time = hits[first], time[first]
            mother, pregnancy = (
                woman[hits],
                conceive(p.life, man[hits], time, self._generator.random(len(hits))),
            )
            self.conceptions.append(ConceptionRows(man[hits], mother, time))
            self._expected = joined([self._expected, _Expected(mother, pregnancy.father, pregnancy.due)])
            due[mother] = pregnancy.due
            rows = rows[due[woman] > since]  # those who have just conceived

    def deliver(self, p: Parameters, until: float, dies: Float[np.ndarray, " people"]) -> Traits:
        """The children who are due before `until`, and whose mothers live to see it."""
        expected = self._expected
        self._expected = rows_of(expected, expected.due >= until)
        mother, father, due = rows_of(expected, expected.due < np.minimum(dies[expected.mother], until))
        return newborn(
            p.life, mother, Pregnancy(True, due, father), self._generator.random((TRAIT_DRAWS + 1, len(due)))
        )


def _events(
    ramp: Ramp, exposure: Float[np.ndarray, " couples"], ends: Float[np.ndarray, " couples"]
) -> tuple[Int[np.ndarray, " events"], Float[np.ndarray, " events"]]:
    """Who has an event before their end, and when, in order of time. A cheap bound rules out most."""
    span = ends - ramp.start
    rows = np.flatnonzero(exposure <= span * np.exp(ramp.level + max(ramp.slope, 0) * span))
    time = Ramp(ramp.start[rows], ramp.level[rows], ramp.slope, ramp.until[rows]).first_event(exposure[rows])
    order = np.argsort(time)
    order = order[time[order] < ends[rows[order]]]
    return rows[order], time[order]
