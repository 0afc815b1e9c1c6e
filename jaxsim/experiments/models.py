"""What running a scenario needs to know about each model."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from jaxsim.community.simulator import CommunitySimulator
from jaxsim.core.model import Simulator
from jaxsim.formats.fred_output import write_fred_files


@dataclass(frozen=True)
class ModelRunner:
    prepare: Callable[[Any, Any], Simulator]  # from settings and a population
    write_native: Callable[[Path, Any, pd.DataFrame, pd.DataFrame], None]  # simulator, series, infections


RUNNERS = {"community": ModelRunner(CommunitySimulator, write_fred_files)}
