"""Every feature at once: the engines agree, and a replicate is the same however it is run."""

from functools import cache

import numpy as np
import pandas as pd
import pytest

from jaxsim.livestock.countryside import generate_countryside
from jaxsim.livestock.gravity import gravity_rates
from jaxsim.livestock.population import Sites
from jaxsim.livestock.settings import Gravity
from tests.livestock.farmland import ENGINES, Run

PREMISES, COUNTIES = generate_countryside(600, 2, 3)
TABLES = {
    "counties": COUNTIES,
    "shipment_rates": [gravity_rates(PREMISES, kind, Gravity(shipments_per_year=8)) for kind in range(2)],
    "sites": {"cull": Sites(COUNTIES.fips, COUNTIES.x, COUNTIES.y, np.full(len(COUNTIES.fips), 6000))},
}
EVERYTHING = {
    "run.steps": 50,
    "seeding.kind": "largest_herds",
    "spread.transmissibility": 3,
    "disease.latent.variance": 2,
    "shipments.source": "gravity",
    "control.cull.constraint": "nearest_site",
    "control.shipping_ban.scale": "county",
    "control.triggers": [
        {"control": "cull"},
        {"control": "cull", "target": "dangerous_contacts"},
        {"control": "vaccination", "target": "ring", "radius_m": 2000},
        {"control": "shipping_ban"},
    ],
}


@cache
def outbreaks(engine):
    return Run(PREMISES, EVERYTHING | {"run.engine": engine}, replicates=64, tables=TABLES)


@pytest.mark.thorough
def test_the_engines_agree():
    queue, dense = (outbreaks(engine).summary for engine in ENGINES)
    for metric in ("infected_premises", "infected_by_shipment", "reported_premises", "culled", "vaccinated"):
        assert queue[metric].mean() > 1
        error = np.hypot(queue[metric].sem(), dense[metric].sem())
        assert abs(queue[metric].mean() - dense[metric].mean()) < 4 * error, metric


def test_the_statuses_add_up():
    series = outbreaks("queue").series
    statuses = series[["susceptible", "prevalence_exposed", "prevalence_infectious", "immune", "removed"]]
    assert (statuses.sum(axis=1) == 600).all()
    assert statuses.min().min() == 0 < statuses.max().min()
    assert not outbreaks("queue").infections.duplicated(["replicate", "premises"]).any()


@pytest.mark.thorough
def test_a_replicate_does_not_depend_on_batch_width_or_room():
    # The lists start too short, so they have to grow; later batches reuse the first one's state.
    again = Run(PREMISES, EVERYTHING, replicates=6, tables=TABLES, width=8, batch_size=2, rows=256)
    assert again.summary["vaccinated"].min() > 256 / 2
    for name in ("summary", "series", "infections"):
        pd.testing.assert_frame_equal(
            getattr(again, name), getattr(outbreaks("queue"), name).query("replicate <= 6")
        )
