"""The HIV model made ready for one scenario: its engine, its step and its batches."""

from collections.abc import Callable
from copy import copy
from typing import Any

import numpy as np

from jaxsim.core.batches import batch_size_for
from jaxsim.core.compilation import for_device
from jaxsim.core.errors import InputError, SettingError
from jaxsim.core.model import MemoryUse
from jaxsim.core.snapshot import Relay
from jaxsim.hiv.exact.engine import run_exact
from jaxsim.hiv.formation import candidate_chance
from jaxsim.hiv.history import History
from jaxsim.hiv.outcome import HivOutcome
from jaxsim.hiv.plan import Plan
from jaxsim.hiv.population import Population
from jaxsim.hiv.record import history_of
from jaxsim.hiv.series import AGE_BANDS, SEXES, row_times
from jaxsim.hiv.settings import HivSettings
from jaxsim.hiv.stepped.engine import SteppedEngine, bytes_of, first_room
from jaxsim.hiv.stepped.state import Room

MOST_EXACT_PAIRS = 10**7
_BATCH_PEOPLE, _GPU_BATCH_PEOPLE = 1 << 12, 1 << 20
_MOST_BATCH = 64
_BYTES_PER_EXACT_PAIR = 450
_BYTES_PER_PERSON = 500  # of a replicate under way
_BYTES_PER_PERSON_YEAR = 30
_KEPT_BYTES_PER_PERSON_YEAR = 14
_BYTES_PER_STRATUM_ROW = 200


class HivSimulator:
    def __init__(
        self,
        settings: HivSettings,
        population: Population,
        *,
        lanes: int | None = None,
        room: Room | None = None,
    ) -> None:
        """`lanes` replicates share a call of the program. That and `room` affect only rounding."""
        self.population = population
        self.agents = settings.population.nummen + settings.population.numwomen
        fitting = for_device(_BATCH_PEOPLE, _GPU_BATCH_PEOPLE) // self.agents
        self.batch_size = lanes or batch_size_for(settings.run.replicates, fitting, _MOST_BATCH)
        # On a CPU, replicates that share a call only wait for each other.
        self._lanes, self._room = lanes or for_device(1, self.batch_size), room
        self._adopt(settings)

    def with_settings(self, settings: HivSettings) -> "HivSimulator":
        changed = copy(self)
        changed._adopt(settings)
        return changed

    def adapted(self, settings: HivSettings) -> "HivSimulator":
        return self.with_settings(settings)

    def with_batch_size(self, size: int, streams: bool = False) -> "HivSimulator":
        changed = copy(self)
        changed.batch_size, changed._lanes = size, min(self._lanes, size)
        changed._stepped = self._stepped and self._stepped.with_lanes(changed._lanes)
        return changed

    def fingerprint(self) -> list[np.ndarray]:
        return []  # the people are part of the state

    def save_point(self, time: float) -> float:
        if not self._stepped:
            raise InputError("--save-at: the exact engine cannot be saved; use the stepped engine")
        return self._stepped.save_point(time)

    def _adopt(self, settings: HivSettings) -> None:
        self.settings, self.plan = settings, Plan.of(settings, self.population)
        self.agents = self.plan.people
        room = self._room or first_room(self.agents, wide=bool(for_device(0, 1)))
        self._stepped = (
            SteppedEngine(self.plan, room, self._lanes) if settings.run.engine == "stepped" else None
        )
        if not self._stepped and self._possible_pairs > MOST_EXACT_PAIRS:
            raise SettingError(
                "run.engine",
                f"exact keeps a clock for each of about {self._possible_pairs:,} possible couples, and "
                f"takes at most {MOST_EXACT_PAIRS:,}; use the stepped engine, or fewer people",
            )

    @property
    def _possible_pairs(self) -> int:
        sizes = self.settings.population
        return int(sizes.nummen * sizes.numwomen * candidate_chance(sizes.eyecap.fraction))

    def census(self) -> dict[str, int]:
        sizes = self.settings.population
        return {
            "people": self.plan.people,
            "men": sizes.nummen,
            "women": sizes.numwomen,
            "interventions": len(self.plan.phases) - 1,
        }

    def details(self) -> dict[str, Any]:
        """The step in years from the start, and from each intervention if any changes it."""
        if not self._stepped:
            return {}
        first, *later = self._stepped.steps
        return {"time_step": first} | ({"later_time_steps": later} if set(later) - {first} else {})

    def memory_needed(self) -> int:
        return self.memory_use().total(
            self.settings.run.replicates, self.settings.output.infections, self.batch_size
        )

    def memory_use(self) -> MemoryUse:
        """For a population of steady size, in which an adult has a new partner every two years."""
        settings = self.settings
        person_years = self.agents * settings.population.simtime
        engine = (
            bytes_of(self._stepped.room) if self._stepped else self._possible_pairs * _BYTES_PER_EXACT_PAIR
        )
        under_way = engine + self.agents * _BYTES_PER_PERSON + person_years * _BYTES_PER_PERSON_YEAR
        log = int(person_years * _KEPT_BYTES_PER_PERSON_YEAR)
        series = len(row_times(settings)) * len(SEXES) * len(AGE_BANDS) * _BYTES_PER_STRATUM_ROW
        return MemoryUse(int(self._lanes * under_way) + self.batch_size * log, series, log)

    def compile(self) -> None:
        if self._stepped:
            self._stepped.compile()

    def simulate(
        self,
        replicates: range,
        progress: Callable[[float], None] = lambda done: None,
        relay: Relay | None = None,
    ) -> HivOutcome:
        histories: list[History] = []
        lanes = self._lanes if self._stepped else 1

        def report(done: float) -> None:
            progress(min((len(histories) + done * lanes) / len(replicates), 1))

        for first in range(0, len(replicates), lanes):
            histories.extend(self._histories(replicates[first : first + lanes], report, relay or Relay()))
        return HivOutcome(self.settings, replicates, histories)

    def _histories(self, numbers: range, progress: Callable[[float], None], relay: Relay) -> list[History]:
        plan = self.plan
        records = (
            self._stepped.run(numbers, progress, relay)
            if self._stepped
            else [run_exact(plan, numbers[0], progress)]
        )
        return [history_of(plan, number, record) for number, record in zip(numbers, records, strict=True)]
