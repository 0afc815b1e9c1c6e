import numpy as np
import pytest

from jaxsim.community.town import generate_town
from tests.community.laboratory import ENGINES, Run

pytestmark = pytest.mark.optimised

FEATURES = {
    "school_closure.policy": "individual",
    "school_closure.cases": 8,
    "school_closure.day": 0,
    "school_closure.population_attack_rate": 0,
    "staying_home.sick_leave.enabled": True,
    "disease.immunity_loss_per_day": 0.03,
    "disease.fatality.enabled": True,
    "disease.fatality.probability_by_day": [0.03] * 4,
    "disease.prior_immunity": [{"min_age": 50, "max_age": 120, "value": 0.3}],
    "attendance.work_absenteeism": 0.1,
    "transmission.transmissibility": 1.3,
}


@pytest.mark.parametrize("changes", [{}, FEATURES], ids=["defaults", "every feature"])
@pytest.mark.thorough_for("defaults")
def test_the_engines_agree_on_a_town(changes):
    town, seeded = generate_town(4000, seed=2), {"seeding.schedule": [{"attempts": 40}]}
    summaries = []
    for seed, engine in enumerate(ENGINES):
        run = Run(changes | seeded | {"run.seed": seed}, engine, 80, 50, town)
        offspring = run.secondary.groupby(["replicate", "infector"]).size()
        summaries.append(
            run.summary.set_index("replicate").assign(infectors=offspring.groupby("replicate").size())
        )
    queue, dense = summaries
    assert queue.attack_rate.min() > 0.3
    for metric in queue.columns:
        error = np.hypot(queue[metric].sem(), dense[metric].sem())
        assert abs(queue[metric].mean() - dense[metric].mean()) <= 4 * error, metric
