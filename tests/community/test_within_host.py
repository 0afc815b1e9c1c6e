"""Fixed curves, the equation model, and hospital admissions."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from jaxsim.community.settings import Disease
from jaxsim.community.within_host import INOCULA, build_curves
from tests.community.laboratory import (
    BATCH,
    HOUSEMATES,
    PEOPLE,
    PUPILS,
    TRIOS,
    Run,
    assert_binomial,
    at_home,
    course,
    only,
    seeds,
    table,
)

pytestmark = pytest.mark.thorough_for("dense")  # it compiles slowly, and anew for each feature

EQUATIONS = {"disease.within_host.model": "equations"}


def test_a_case_follows_its_curves(engine):
    profiles = [
        {"weight": 3, "infectivity": [0] * 6 + [0.05, 0.5, 1, 0.25], "symptoms": [0] * 7 + [0.2, 0.9]},
        {"infectivity": [0, 0, 0]},
    ]
    rules = table("disease.within_host", model="curves", infectivity_threshold=0.1, symptom_threshold=0.5)
    result = Run(at_home(0.4) | rules | {"disease.within_host.profiles": profiles}, engine, days=12)
    first = result.infections.query("day == 0")
    long = first[first.end_day == 10]
    assert_binomial(len(long), BATCH * 1000, 0.75)
    assert (set(long.infectious_day), set(long.symptom_day), first.symptom_day.count()) == (
        {7},
        {8},
        len(long),
    )
    assert np.flatnonzero(result.spread).tolist() == [7, 8, 9]
    for day, level in ((7, 0.5), (8, 1), (9, 0.25)):
        assert_binomial(result.spread[day], 2 * len(long) - result.spread[:day].sum(), 0.4 * level)


def solution(inoculum):
    """Virus and interferon on days 0 to 7, by another solver."""

    def change(_, levels):
        v, i, h, r, m, f, e, p, a, s = levels
        d = 1 - h - r - i
        return [
            582 * i - v * (343 * s * a + 1.23 * h + 3.9 + 78.9 / (1 + 17764 * v)),
            0.688 * v * h - i * (0.0088 * e + 1.63),
            4.75 * d * (h + r) + 2 * r - h * (0.688 * v + 0.019 * f),
            0.019 * f * h - 2 * r,
            (4.18 * d + 0.0867 * v) * (1 - m) - 0.658 * m,
            85203 * m + 1024 * i - f * (19.8 * h + 4.41),
            e * (2.65 * m - 1.16 * i) + 0.75 * (1 - e),
            2 * m * p + 0.0736 * (1 - p),
            0.00484 * (p - a) - 277 * s * a * v,
            0.000011 * p * (1 - s),
        ]

    start = [inoculum, 0, 1, 0, 0, 0, 1, 1, 1, 0.1]
    return solve_ivp(change, (0, 7), start, "LSODA", range(8), rtol=1e-8, atol=1e-12).y[[0, 5]]


@pytest.mark.thorough
def test_the_table_holds_the_equations_solutions():
    curves = build_curves(Disease(within_host={"model": "equations", "symptom_threshold": 0.5}))
    for row in (0, 100, 255):
        virus, interferon = solution(INOCULA[row])
        over = (virus <= 0.01) & (np.arange(8) > virus.argmax())
        np.testing.assert_allclose(curves.infectivity[row], [0, *np.where(over, 0, virus / 20)], rtol=1e-3)
        assert curves.symptoms_from[row] == np.argmax(interferon > 10_000)


@pytest.mark.thorough
def test_a_seed_is_as_catching_as_the_equations_say(engine):
    result = Run(at_home(0.2) | EQUATIONS, engine, days=3)
    assert_binomial(result.spread[1], HOUSEMATES, 0.2 * 0.1 / 20)
    assert_binomial(result.spread[2], HOUSEMATES - result.spread[1], 0.2 * solution(0.1)[0, 1] / 20)


def test_admissions_and_deaths_go_by_age(engine):
    def by_age(child, adult):
        return [
            {"min_age": 0, "max_age": 17, "value": child},
            {"min_age": 18, "max_age": 120, "value": adult},
        ]

    rules = table("disease.hospital", enabled=True, probability=by_age(0.1, 0.5))
    rules |= table(
        "disease.fatality", enabled=True, probability_by_day=[0.2], age_factor=by_age(0, 1), delay_days=12
    )
    rules |= {"output.age_bands": [0, 18], "output.daily_by": ["age"]}
    result = Run(only() | course(1, 2) | seeds([*TRIOS.ravel(), *PUPILS]) | rules, engine)
    tables = result.outcomes[0].tables()
    children, adults = tables["groups"].groupby("group")[["admissions", "deaths"]].sum().itertuples()
    assert_binomial(children.admissions, BATCH * 1000, 0.1)
    assert_binomial(adults.admissions, BATCH * 3000, 0.5)
    assert_binomial(adults.deaths, BATCH * 3000, 0.2)
    assert children.deaths == 0
    assert result.infections.query("dies").admission_day.notna().all()

    admitted, dead = children.admissions + adults.admissions, adults.deaths
    assert result.daily("prevalence_hospital")[3:15].tolist() == [0, *[admitted] * 5, *[dead] * 4, 0, 0]
    by_day = tables["group_series"].groupby("day").deaths.sum()
    assert by_day.tolist() == result.daily("incidence_deaths").tolist() == [0] * 13 + [dead] + [0] * 6
    states = ["susceptible", "prevalence", "recovered", "immune", "dying"]
    assert (result.series[states].sum(axis=1) == result.series.alive).all()
    assert result.daily("alive")[-1] == BATCH * PEOPLE - dead


@pytest.mark.parametrize("waning", [0, 0.5])
def test_the_reproduction_number_is_that_of_each_days_cases(waning):
    rules = {"output.reproduction_number": True, "disease.immunity_loss_per_day": waning}
    result = Run(at_home(0.5) | rules)
    cases, series = result.infections.query("replicate == 2"), result.series.query("replicate == 2")
    by_day = cases.groupby("day").size().reindex(range(20), fill_value=0)
    expected = by_day.shift(-1) / by_day  # everyone infects on the day after their own infection
    np.testing.assert_allclose(series.reproduction_number[:19], expected[:19].where(by_day[:19] > 0))
    assert np.isnan(series.reproduction_number.iloc[-1])
