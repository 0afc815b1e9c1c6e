"""The memory that a batch takes, and how long its log of infections may be."""

from dataclasses import dataclass

from jaxsim.community.settings import CommunitySettings, Disease
from jaxsim.community.state import State
from jaxsim.community.world import Feature, World
from jaxsim.core.compilation import bytes_of
from jaxsim.core.errors import SettingError
from jaxsim.core.memory import machine_memory
from jaxsim.core.model import ROWS_PER_PART, MemoryUse
from jaxsim.core.ragged import LARGE, bucket

_FIRST_SHARE_LOGGED = 0.65
_MOST_ROWS = 2**30
_BYTES_PER_KEPT_CASE = 80  # in the log, the table made from it, and one copy of that
_BYTES_PER_STORED_CASE = 32  # of a finished batch
_BYTES_PER_SERIES_ROW = 400


@dataclass(frozen=True)
class Footprint:
    settings: CommunitySettings
    agents: int
    batch_size: int
    streams: bool  # the logs of earlier batches are not kept

    def memory_use(self, world: World, state: State, capacity: int, days_of_reinfection: int) -> MemoryUse:
        cases = self.agents * sum(
            _infections_a_person(pathogen.disease, days_of_reinfection)
            for pathogen in self.settings.pathogens
        )
        rows = max(capacity * len(world.diseases), self.batch_size * cases)
        # What passes over everyone each day needs about as much again for its working.
        is_lean = (
            self._is_tabled_in_parts
            and self.settings.run.engine == "queue"
            and Feature.ROLL_CALL not in world.features
        )
        return MemoryUse(
            batch=(1 if is_lean else 2) * bytes_of((world, state)) + int(rows * self._bytes_per_kept_case),
            series=self.settings.run.days * _BYTES_PER_SERIES_ROW * len(world.diseases),
            log=int(cases * _BYTES_PER_STORED_CASE),
        )

    def first_capacity(self, world: World) -> int:
        """One infection a person, or with waning two.

        A large population starts with less, since most epidemics leave a third of it uninfected.
        """
        slots = self.batch_size * world.structure.stride
        wanes = any(Feature.WANING in one.features for one in world.diseases)
        return 2 * slots if wanes else slots if slots <= LARGE else int(slots * _FIRST_SHARE_LOGGED)

    def grown(self, capacity: int, world: World, factor: float) -> int:
        """The next capacity of a log that filled, in a run that is `factor` times as long as that took."""
        slots = self.batch_size * world.structure.stride
        if capacity < slots:
            return slots
        # Only waning can fill a longer log, by infecting people again and again.
        if capacity >= _MOST_ROWS:
            raise SettingError("run.days", f"the run makes more than {_MOST_ROWS:,} infections; shorten it")
        memory = machine_memory()
        fitting = memory // self._bytes_per_row
        if capacity >= fitting:
            raise SettingError(
                "run.days",
                f"with waning immunity the run makes more infections than {memory / 1e9:.1f} GB of memory "
                "can hold; shorten it, or run fewer replicates or people",
            )
        return min(bucket(int(capacity * max(2, 1.25 * factor))), fitting, _MOST_ROWS)

    @property
    def _bytes_per_row(self) -> int:
        """What a row of the log costs at the peak, with the like rows of the batches before it."""
        keeps_logs = self.settings.output.infections and not self.streams
        earlier = keeps_logs * (self.settings.run.replicates - 1) // self.batch_size
        return self._bytes_per_kept_case + earlier * _BYTES_PER_STORED_CASE

    @property
    def _is_tabled_in_parts(self) -> bool:
        return self.agents > ROWS_PER_PART and self.batch_size == 1 and not self.settings.other_diseases

    @property
    def _bytes_per_kept_case(self) -> int:
        return _BYTES_PER_STORED_CASE if self._is_tabled_in_parts else _BYTES_PER_KEPT_CASE


def _infections_a_person(disease: Disease, days: int) -> float:
    """An upper figure: everyone is infected again as soon as their immunity is lost."""
    if not disease.immunity_loss_per_day:
        return 1
    latent, symptomatic, asymptomatic = (
        sum(1 - share for share in cumulative)
        for cumulative in (disease.latent_days, disease.symptomatic_days, disease.asymptomatic_days)
    )
    ill = disease.symptomatic_probability
    course = latent + ill * symptomatic + (1 if disease.presymptomatic_spell else 1 - ill) * asymptomatic
    return 1 + days / (course + 1 / disease.immunity_loss_per_day)
