"""Hand-made runs of the community model."""

import json

import numpy as np
import pandas as pd

from jaxsim.api.results import Results
from jaxsim.formats.results import RunRecord


def make_record(incidence, *, people=1_000, starts="2012-01-02", name="flu", **summary_columns):
    incidence = np.asarray(incidence)
    replicates, days = incidence.shape
    replicate = np.arange(1, replicates + 1)
    attack_rate = incidence.sum(axis=1) / people
    summary = {
        "replicate": replicate,
        "attack_rate": attack_rate,
        "symptomatic_attack_rate": attack_rate / 2,
        "peak_day": incidence.argmax(axis=1),
        "peak_incidence": incidence.max(axis=1),
        "share_household": 0.4,
        "share_neighborhood": 0.3,
        "share_school": 0.2,
        "share_workplace": 0.1,
        **{f"attack_rate_{ages}": attack_rate for ages in ("0_4", "5_18", "19_64", "65_up")},
        "infections": incidence.sum(axis=1),
        "seeds": 0,
        "deaths": 0,
        "took_off": (attack_rate > 0.02).astype(int),
        "prevalence_at_end": 0,
    }
    start = np.broadcast_to(np.array(starts, "datetime64[D]"), replicates)
    timeseries = {
        "replicate": replicate.repeat(days),
        "day": np.tile(np.arange(days), replicates),
        "date": (start[:, None] + np.arange(days)).ravel(),
        "incidence": incidence.ravel(),
    }
    metadata = {
        "format_version": 1,
        "seconds": {"write": 0.0},
        "name": name,
        "model": "community",
        "engine": "queue",
        "seed": 4321,
        "replicates": replicates,
        "agents": people,
        "device": "cpu",
        "versions": {"jaxsim": "1.2.3", "jax": "4.5.6"},
        "inputs": {f"{name}.zip": "ab" * 32},
    }
    return RunRecord(
        metadata,
        f"name = {json.dumps(name)}",
        pd.DataFrame(summary | summary_columns),
        pd.DataFrame(timeseries),
    )


def as_results(record):
    """So that it can be saved."""
    return Results(**vars(record), _infection_parts=list)
