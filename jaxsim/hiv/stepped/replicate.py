"""One replicate between epochs: what it hands to the compiled program, and what it takes back. Host code."""

from math import inf
from typing import Any, NamedTuple

import numpy as np
from jaxtyping import Float, Int

from jaxsim.core.ragged import stable_order
from jaxsim.core.snapshot import Snapshot, rebuilt, snapshot_of
from jaxsim.hiv.arrays import joined, lengthened, repeated, rows_of, set_rows
from jaxsim.hiv.course import CARE_FIELDS, COURSE_TIMES, Course, death
from jaxsim.hiv.formation import FormationHazard, Suitor, candidate_chance, log_normalisation
from jaxsim.hiv.life import Traits
from jaxsim.hiv.plan import Plan, Span, Stream
from jaxsim.hiv.record import CareRows, PartnershipRows, Record
from jaxsim.hiv.stepped.births import Couples, Nursery
from jaxsim.hiv.stepped.program import Result
from jaxsim.hiv.stepped.roster import Horizon, appeal, deal, no_cells
from jaxsim.hiv.stepped.schedule import Stretch, step_times
from jaxsim.hiv.stepped.state import NONE, Cells, Epoch, Item, Ledger, Pair, Person, Room
from jaxsim.hiv.stepped.tables import Table, column_of


class Handover(NamedTuple):
    """An epoch's input, before it is fitted into tables of fixed capacity."""

    epoch: Epoch
    people: Person
    pairs: Pair
    cases: Course
    patients: Item
    partners: Int[np.ndarray, " people"]
    latest_pair: Int[np.ndarray, " people"]

    @property
    def rows(self) -> dict[str, int]:
        return {"people": len(self.partners), "pairs": len(self.pairs.man), "cases": len(self.patients.row)}

    def fitted(self, room: Room) -> tuple[Epoch, Ledger]:
        by_person = (column_of(of, len(of), room.people, int) for of in (self.partners, self.latest_pair))
        cases = Table.of(self.cases, room.cases), Table.of(self.patients, room.cases)
        return self.epoch, Ledger(
            Table.of(self.people, room.people), Table.of(self.pairs, room.pairs), *cases, *by_person
        )


class Replicate:
    def __init__(self, plan: Plan, number: int, side: int) -> None:
        """`side` is the number of cells of each sex."""
        self.plan, self.number, self.side = plan, number, side
        self.now, self.remembered_size = 0.0, plan.people
        self.people = plan.people  # rows in use
        self.traits, self.course = plan.first_generation(number), repeated(Course(), plan.people)
        self.nursery = Nursery(plan.generator(number, Stream.BIRTHS))
        self.couples = repeated(Couples(), 0)
        self.ended, self.care = [repeated(PartnershipRows(), 0)], [repeated(CareRows(), 0)]
        self.former = self.ended[0]  # those whose break-up still bears on a hazard
        self._recalls = any(phase.parameters.hazards.formation.beta != 0 for phase in plan.phases)
        self._lowest_debut_age = min(phase.parameters.life.debut_age for phase in plan.phases)

    @property
    def has_enough_events(self) -> bool:
        """The history is cut at the very event. This counts only some, so it is never early."""
        logs = *self.ended, *self.care, *self.nursery.conceptions
        limit = self.plan.settings.population.maxevents
        return limit > 0 and limit <= sum(len(log[0]) for log in logs)

    def snapshot(self) -> Snapshot:
        return snapshot_of(self._state(), str(self.number))

    def restore(self, snapshot: Snapshot) -> None:
        state = rebuilt(self._state(), snapshot, str(self.number))
        self.now, self.remembered_size, self.people = (
            state[name].item() for name in ("now", "size", "people")
        )
        self.traits, self.course, self.couples = state["traits"], state["course"], state["couples"]
        self.ended, self.care = [state["ended"]], [state["care"]]
        self.nursery.restore(state["nursery"])
        if self._recalls:
            dies, ended = death(self.traits, self.course), state["ended"]
            self.former = rows_of(ended, np.minimum(dies[ended.man], dies[ended.woman]) > self.now)

    def _state(self) -> dict[str, Any]:
        return {
            "now": self.now,
            "size": self.remembered_size,
            "people": self.people,
            "traits": self.traits,
            "course": self.course,
            "couples": self.couples,
            "ended": joined(self.ended),
            "care": joined(self.care),
            "nursery": self.nursery.state(),
        }

    def open(self, span: Span) -> None:
        if span.counts_people:
            self.remembered_size = int(np.count_nonzero(death(self.traits, self.course) > span.start))
        self.plan.open_span(span, self.number, self.traits, self.course)

    def hand_over(self, stretch: Stretch) -> Handover:
        hazard = self.plan.phases[stretch.span.phase].parameters.hazards.formation
        start, eyecap = stretch.start, self.plan.settings.population.eyecap.fraction
        horizon = Horizon(stretch.end - start, stretch.span.reference_year - start, self._lowest_debut_age)
        roster, cells = self._roster(hazard, stretch, horizon)
        people = self._people(hazard, roster, cells, start)
        row = np.zeros(self.people, np.int32)
        row[roster] = np.arange(len(roster))
        pairs, latest_pair = self._pairs(row, len(roster), start)
        ongoing = slice(len(self.former.man), None)
        partners = np.bincount(
            np.concatenate([pairs.man[ongoing], pairs.woman[ongoing]]), minlength=len(roster)
        )
        patients = np.flatnonzero(self.course.infected[roster] < inf)
        log_f = log_normalisation(eyecap, self.remembered_size) if cells.edges[-1] else 0.0
        haste = _highest_log_rate(hazard, people, partners, cells) + log_f if stretch.is_jolted else -inf
        times, steps = step_times(stretch, haste)
        epoch = Epoch(
            key=np.array([self.plan.settings.run.seed, self.number, stretch.number], np.uint32),
            times=times,
            steps=np.int32(steps),
            reference_year=np.float32(horizon.reference_year),
            log_normalisation=np.float32(log_f),
            candidate_chance=np.float32(candidate_chance(eyecap)),
            lowest_debut_age=np.float32(horizon.lowest_debut_age),
            first_ongoing=np.int32(ongoing.start),
            cells=cells,
        )
        cases = rows_of(self.course, roster[patients])
        cases = cases._replace(**{name: getattr(cases, name) - start for name in COURSE_TIMES})
        return Handover(epoch, people, pairs, cases, Item(patients), partners, latest_pair)

    def take_back(self, stretch: Stretch, given: Handover, result: Result) -> None:
        roster, p = given.people.number, self.plan.phases[stretch.span.phase].parameters

        def absolute(time: np.ndarray) -> Float[np.ndarray, " rows"]:
            return time.astype(np.float64) + stretch.start

        self._take_cases(stretch.start, given, result)
        care = result.care.on_host()
        care = rows_of(care, stable_order(care.person))  # the order of the log depends on the loops' width
        self.care.append(CareRows(care.person, absolute(care.time), care.kind.astype(np.int8), care.cd4))

        pairs = rows_of(result.pairs.on_host(), slice(len(self.former.man), None))
        new = rows_of(pairs, slice(len(self.couples.man), None))
        blank = repeated(Couples(), len(new.man))
        couples = joined(
            [
                self.couples,
                blank._replace(man=roster[new.man], woman=roster[new.woman], formed=absolute(new.formed)),
            ]
        )
        dies, dissolves = death(self.traits, self.course), absolute(pairs.dissolves)
        ends = np.minimum(np.minimum(dies[couples.man], dies[couples.woman]), dissolves)
        self.nursery.conceive(p, self.traits, couples, stretch.start, np.minimum(ends, stretch.end))
        is_over = ends <= stretch.end
        self.ended.append(
            rows_of(PartnershipRows(couples.man, couples.woman, couples.formed, dissolves), is_over)
        )
        self.couples = rows_of(couples, ~is_over)
        if self._recalls:
            former = joined([self.former, self.ended[-1]])
            self.former = rows_of(former, np.minimum(dies[former.man], dies[former.woman]) > stretch.end)
        self._add(self.nursery.deliver(p, stretch.end, dies))
        self.now = stretch.end

    def record(self) -> Record:
        couples, people = self.couples, slice(self.people)
        ongoing = PartnershipRows(couples.man, couples.woman, couples.formed, np.full(len(couples.man), inf))
        logs = joined([*self.ended, ongoing]), joined(self.nursery.conceptions), joined(self.care)
        return Record(self.now, rows_of(self.traits, people), rows_of(self.course, people), *logs)

    def _roster(
        self, hazard: FormationHazard, stretch: Stretch, horizon: Horizon
    ) -> tuple[np.ndarray, Cells]:
        """The adults by cell, and then the infected children."""
        traits, alive = self.traits, death(self.traits, self.course) > stretch.start
        is_adult = traits.debut < stretch.end
        sexes = [np.flatnonzero(alive & is_adult & is_sex) for is_sex in (~traits.is_woman, traits.is_woman)]
        children = np.flatnonzero(alive & ~is_adult & (self.course.infected < inf))
        if not (
            self.plan.settings.population.eyecap.fraction and self.remembered_size and all(map(len, sexes))
        ):
            return np.concatenate([*sexes, children]), no_cells(self.side)
        men, women = (
            Suitor(traits.born[who] - stretch.start, traits.eagerness[who], traits.preferred_gap[who])
            for who in sexes
        )
        orders, cells = deal(hazard, men, women, horizon, self.side)
        return np.concatenate([sexes[0][orders[0]], sexes[1][orders[1]], children]), cells

    def _people(self, hazard: FormationHazard, roster: np.ndarray, cells: Cells, start: float) -> Person:
        traits = self.traits
        suitor = Suitor(traits.born[roster] - start, traits.eagerness[roster], traits.preferred_gap[roster])
        debut = traits.debut[roster] - start
        rounded = debut.astype(np.float32)
        early = np.flatnonzero((rounded < debut) & (debut > 0))
        rounded[early] = np.nextafter(rounded[early], np.float32(inf))  # nobody may pair before their debut
        sizes = np.diff(cells.edges, append=len(roster))
        return Person(
            roster,
            traits.is_woman[roster],
            *suitor,
            rounded,
            traits.natural_death[roster] - start,
            traits.acceptance[roster],
            traits.survival_offset[roster],
            np.repeat(np.arange(len(sizes)), sizes),
            appeal(hazard, suitor),
        )

    def _pairs(self, row: np.ndarray, people: int, start: float) -> tuple[Pair, np.ndarray]:
        """The former and the ongoing partnerships, chained by man, and the last of each man's chain."""
        former, couples = self.former, self.couples
        man, woman, formed = (
            np.concatenate(columns) for columns in zip(former[:3], couples[:3], strict=True)
        )
        man, ended = row[man], np.append(former.dissolves - start, np.full(len(couples.man), inf))
        order = stable_order(man)
        is_last = np.diff(man[order], append=NONE) != 0
        previous, latest = np.full(len(man), NONE), np.full(people, NONE)
        previous[order[1:]] = np.where(is_last[:-1], NONE, order[:-1])
        latest[man[order[is_last]]] = order[is_last]
        # They formed before this epoch, whatever the rounding.
        return Pair(man, row[woman], np.minimum(formed - start, -1e-30), ended, inf, previous), latest

    def _take_cases(self, start: float, given: Handover, result: Result) -> None:
        """Only what has changed is written, so that the rest keeps its precision."""
        roster, cases, old = given.people.number, result.cases.on_host(), len(given.patients.row)
        person = roster[result.patients.on_host().row]
        source = np.append(given.cases.source, roster[cases.source[old:]])
        new = np.arange(old, len(person))
        for name, column, before, after in zip(
            Course._fields, self.course, given.cases, cases._replace(source=source), strict=True
        ):
            rows = new
            if name in CARE_FIELDS:
                rows = np.append((after[:old] != before.astype(after.dtype)).nonzero()[0], new)
            column[person[rows]] = after[rows] + np.float64(start) if name in COURSE_TIMES else after[rows]

    def _add(self, children: Traits) -> None:
        first, self.people = self.people, self.people + len(children.born)
        if self.people > len(self.traits.born):
            rows = self.people * 5 // 4
            self.traits, self.course = (
                lengthened(self.traits, rows, Traits()),
                lengthened(self.course, rows, Course()),
            )
        set_rows(self.traits, slice(first, self.people), children)


def _highest_log_rate(hazard: FormationHazard, people: Person, partners: np.ndarray, cells: Cells) -> float:
    """About the most that anyone's hazards of formation add up to, without F."""
    if not cells.edges[-1]:
        return -inf
    adults, top = slice(cells.edges[-1]), np.full(len(cells.edges) - 1, -inf)
    terms = people.appeal + partners * np.where(people.is_woman, *hazard.highest_slopes[::-1])
    np.maximum.at(top, people.cell[adults], terms[adults])
    his, hers = np.split(top, 2)
    return float((cells.coupling + his[:, None] + hers).max() + np.log(cells.edges[-1]))
