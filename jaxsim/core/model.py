"""How the layers above see a model: prepare it, simulate a range of replicates, summarise."""

from collections.abc import Callable
from typing import Protocol

import pandas as pd


class Outcome(Protocol):
    """The events of some replicates. Every table starts with a `replicate` column, counted from 1."""

    def summary(self) -> pd.DataFrame: ...

    def timeseries(self) -> pd.DataFrame: ...

    def infections(self) -> pd.DataFrame: ...


class Simulator(Protocol):
    """A model made ready for one scenario, on JAX's default device."""

    @property
    def agents(self) -> int: ...

    @property
    def batch_size(self) -> int:
        """The most replicates that `simulate` takes at once."""

    def census(self) -> dict[str, int]:
        """Counts that let a user see that the population was understood."""

    def memory_needed(self) -> int:
        """An estimate in bytes, for the arrays of the simulation and the tables kept from it."""

    def compile(self) -> None:
        """Compile ahead, so that `simulate` does not have to."""

    def simulate(self, replicates: range, progress: Callable[[float], None]) -> Outcome:
        """Run these replicates, calling `progress` with the fraction of them done."""
