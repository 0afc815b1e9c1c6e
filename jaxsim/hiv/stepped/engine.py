"""Replicates taken through their epochs side by side, in tables that grow when they are full."""

from collections.abc import Callable, Sequence
from copy import copy
from typing import Any

import jax
import numpy as np

from jaxsim.core.compilation import compiled
from jaxsim.core.errors import InputError, SettingError, warn
from jaxsim.core.memory import machine_memory
from jaxsim.core.ragged import bucket
from jaxsim.core.snapshot import Relay, Snapshot
from jaxsim.hiv.course import Course
from jaxsim.hiv.plan import Plan
from jaxsim.hiv.record import CareRows, Record
from jaxsim.hiv.stepped.program import Result, advance, advance_batch
from jaxsim.hiv.stepped.replicate import Handover, Replicate
from jaxsim.hiv.stepped.roster import cells_per_sex
from jaxsim.hiv.stepped.schedule import Stretch, choose_step, stretches
from jaxsim.hiv.stepped.state import SMALL_POPULATION, Entry, Pair, Person, Room

_ROW_WORDS = {"people": len(Person()) + 12, "cases": len(Course()), "pairs": len(Pair()) + 5}
_ROW_WORDS |= {"contest": len(Entry()), "care": len(CareRows())}
_SAME_TIME = 1e-6  # years
_COPIES = 2  # handed in, and handed back


def first_room(people: int, wide: bool = False) -> Room:
    """Ample, since growing means compiling again. A GPU wants `wide` loops."""
    size = max(SMALL_POPULATION, 1 << (people - 1).bit_length())
    width = size // 2 if wide else min(size // 8, 8 << size.bit_length() // 2, 8192)
    return Room(people=2 * size, cases=size, pairs=2 * size, contest=size, care=2 * size, width=width)


def bytes_of(room: Room) -> int:
    return 4 * _COPIES * sum(words * getattr(room, name) for name, words in _ROW_WORDS.items())


class SteppedEngine:
    def __init__(self, plan: Plan, room: Room, lanes: int) -> None:
        """One call of the program advances `lanes` replicates."""
        self.plan, self.room, self._first_room, self.lanes = plan, room, room, lanes
        self.steps = [plan.settings.run.step or choose_step(plan, phase.parameters) for phase in plan.phases]
        self._spans = list(stretches(plan, self.steps))
        self._side = cells_per_sex(plan)
        self._programs: dict[tuple[Room, int], Callable[..., Result]] = {}
        self._rules = [
            jax.device_put(jax.tree.map(np.float32, (phase.parameters.hazards, phase.parameters.course)))
            for phase in plan.phases
        ]

    def with_lanes(self, lanes: int) -> "SteppedEngine":
        changed = copy(self)
        changed.lanes, changed._programs = lanes, {}
        return changed

    def save_point(self, time: float) -> float:
        """The host has the whole state only between epochs."""
        ends = [stretch.end for _, epochs in self._spans for stretch in epochs]
        earlier = [end for end in ends if end <= time + _SAME_TIME]
        if not 0 < len(earlier) < len(ends):
            raise InputError(
                f"--save-at: the run cannot be saved at year {time:g}; "
                f"give years from the start, from {ends[0]:g} to below {ends[-1]:g}"
            )
        if time - earlier[-1] > _SAME_TIME:
            warn(f"--save-at: saving at year {earlier[-1]:g}, the last time before {time:g} that allows it")
        return earlier[-1]

    def compile(self) -> None:
        with np.errstate(all="ignore"):
            stretch = self._spans[0][1][0]
            arguments = self._arguments([Replicate(self.plan, 1, self._side).hand_over(stretch)])
        for phase, rules in enumerate(self._rules):
            self._program(phase, (*rules, *arguments))

    def run(self, numbers: Sequence[int], progress: Callable[[float], None], relay: Relay) -> list[Record]:
        """Of at most `lanes` replicates."""
        self.room = self._first_room  # rounding depends on the room, and must not on what ran before
        begun = relay.start_time - _SAME_TIME
        with np.errstate(all="ignore"):  # the rules work out both sides of every choice
            replicates = [Replicate(self.plan, number, self._side) for number in numbers]
            if relay.start:
                for replicate in replicates:
                    replicate.restore(relay.start)
                self.room = self._saved_room(relay.start, numbers)
            running = [replicate for replicate in replicates if not replicate.has_enough_events]
            for span, epochs in self._spans:
                for replicate in running if span.start >= begun else ():
                    replicate.open(span)
                for stretch in epochs:
                    if running and stretch.start >= begun:
                        self._advance(running, stretch)
                    running = [replicate for replicate in running if not replicate.has_enough_events]
                    for replicate in replicates if stretch.end == relay.save_time else ():
                        relay.saved |= replicate.snapshot() | {
                            f"{replicate.number}.room": np.array(self.room)
                        }
                    progress(stretch.end / self.plan.settings.population.simtime)
        return [replicate.record() for replicate in replicates]

    def _saved_room(self, snapshot: Snapshot, numbers: Sequence[int]) -> Room:
        largest = np.max([np.array(self.room), *(snapshot[f"{number}.room"] for number in numbers)], axis=0)
        return Room(*largest.tolist())._replace(width=self.room.width)

    def _advance(self, replicates: list[Replicate], stretch: Stretch) -> None:
        given = [replicate.hand_over(stretch) for replicate in replicates]
        for handover in given:
            self._make_room(handover.rows, stretch)
        while True:
            results = self._results(given, stretch)
            if not self._make_room(_rows_used(results), stretch):
                break
        for replicate, handover, result in zip(replicates, given, results, strict=True):
            if result.swamped:
                raise _too_many("over 2 billion possible partnerships in one step", stretch)
            replicate.take_back(stretch, handover, result)

    def _results(self, given: list[Handover], stretch: Stretch) -> list[Result]:
        arguments = *self._rules[stretch.span.phase], *self._arguments(given)
        result = jax.tree.map(np.asarray, self._program(stretch.span.phase, arguments)(*arguments))
        if self.lanes == 1:
            return [result]
        return [jax.tree.map(lambda leaf: leaf[lane], result) for lane in range(len(given))]  # noqa: B023

    def _arguments(self, given: list[Handover]) -> Any:
        self._make_room(given[0].rows, self._spans[0][1][0])
        fitted = [handover.fitted(self.room) for handover in given]
        if self.lanes == 1:
            return fitted[0]
        idle = fitted[0][0]._replace(steps=np.int32(0)), fitted[0][1]
        return jax.tree.map(lambda *leaves: np.stack(leaves), *fitted, *[idle] * (self.lanes - len(given)))

    def _program(self, phase: int, arguments: tuple) -> Callable[..., Result]:
        key = self.room, phase
        if key not in self._programs:  # `compiled` takes a millisecond to find it
            function = advance if self.lanes == 1 else advance_batch
            self._programs[key] = compiled(function, (self.room,), arguments)
        return self._programs[key]

    def _make_room(self, rows: dict[str, int], stretch: Stretch) -> bool:
        """Grow the tables that cannot hold these rows, and say if there were any."""
        room = self.room
        full = {name: count for name, count in rows.items() if count + room.width > getattr(room, name)}
        room = room._replace(**{name: bucket(3 * (count + room.width)) for name, count in full.items()})
        if full and (self.lanes * bytes_of(room) > machine_memory() or max(room) >= 2**30):
            raise _too_many("more people or events than this machine's memory can hold", stretch)
        self.room = room
        return bool(full)


def _rows_used(results: list[Result]) -> dict[str, int]:
    rows = np.max([(one.pairs.most, one.cases.most, one.care.most, one.most_entries) for one in results], 0)
    return dict(zip(("pairs", "cases", "care", "contest"), rows.tolist(), strict=True))


def _too_many(what: str, stretch: Stretch) -> SettingError:
    return SettingError(
        "formation.hazard.type",
        f"at time {stretch.start:g} the run has {what}; lower the hazards of formation or conception "
        "(a positive weight on partners makes them run away), or start with fewer people",
    )
