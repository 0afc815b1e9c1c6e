"""Every key of FRED's defaults: honoured, with an effect on what is simulated, or refused by name."""

import datetime
import hashlib
import json
import re
import warnings
from contextlib import suppress
from dataclasses import astuple, replace

import jax
import numpy as np
import pytest

from jaxsim.community.assignment import assign_places
from jaxsim.community.demography.lives import draw_lives
from jaxsim.community.population import NONE, Sites
from jaxsim.community.settings import CommunitySettings
from jaxsim.community.today import Batch
from jaxsim.community.town import generate_town
from jaxsim.community.worlds import Worlds, features_of
from jaxsim.core.errors import InputError, InputWarning
from jaxsim.formats.fred_defaults import BEHAVIORS
from jaxsim.formats.scenario import read_settings

ALWAYS_RECORDED = {"track_infection_events", "report_place_of_infection"}
# The first three only steer FRED's logs. The notes on the model describe none of the rest.
NOT_HONOURED = (
    r"report_(age|presenteeism|serial).*|output_population|\w+_workplace_size"
    r"|\w+_departure_rate|enable_local_workplace_assignment|vaccine_strains.*|av_course_start_day.*"
)
OUTSIDE_THE_SIMULATION = {
    "outdir": "output.folder",
    "rr_delay": "output.cohort_delay_days",
    "days": "run.days",
    "disease_names": "disease.name",
} | dict.fromkeys(
    ["fips", *(f"synthetic_population_{part}" for part in ("id", "directory", "version"))], "population.paths"
)

VACCINES = (
    "enable_vaccination = 1; number_of_vaccines = 1; vaccination_capacity_file = capacity; "
    "enable_behaviors = 1; accept_vaccine_enabled = 1; "
)
ANTIVIRALS = "enable_antivirals = 1; number_antivirals = 1; "
STRAINS = (
    "influenza_evolution = 1; influenza_immunity_loss_rate = 1; init_protection_inf = 0.5; "
    "saturation_quantity = 1; influenza_half_life_inf_ages = 2 0 120; influenza_half_life_inf_values = 1 9; "
    "influenza_strain_dependent_protection_dists = 2 0 2; influenza_strain_dependent_protection_probs = 2 1 0"
)
CURVES = "influenza_intra_host_model = 1; "
SEASONS = "enable_seasonality = 1; seasonality_timestep_file = humidity; "
ALONE = "school_closure_policy = individual; "
BELIEVERS = "".join(
    f"{name}_enabled = 1; {name}_behavior_change_model_distribution = 7 0 0 1 0 0 0 1; " for name in BEHAVIORS
)
FILES = {
    "capacity": "0 100",
    "humidity": "#line_format\n0 50 0.005 41 -79",
    "hubs": "42065 41 -79 1500",
    "trips": "9",
}
# What a key needs beside it, if it is to matter. The first match holds.
CONTEXTS = {
    r"synthetic_population_version": "fips = 42065",
    r"regional_patch_size": SEASONS,
    r"diseases": "disease_names = 2 influenza other; diseases = 2",
    r"seed_by_age|seed_age_.*": "seed_by_age = 1; seed_age_upper_bound = 50",
    r"home_neighborhood_prob|community_.*": "enable_neighborhood_gravity_model = 0",
    r"school_student_teacher_ratio": "places.teachers_by_ratio = true",
    r"influenza_residual.*|Immunization": "influenza_residual_immunity_ages = 2 0 9; "
    "influenza_residual_immunity_values = 1 0.4",
    r"influenza_(case_fatality|min_symptoms).*": "influenza_enable_case_fatality = 1",
    r"influenza_infection_immunity.*|influenza_evolution": STRAINS,
    r"influenza_at_risk.*": VACCINES
    + "vaccine_prioritize_acip = 1; influenza_at_risk_ages = 2 30 50; influenza_at_risk_values = 1 0.4",
    r"influenza_(fixed_.*|infectivity_.*|symptomaticity_threshold)": CURVES,
    r"R0_.": "R0 = 1.5",
    r"school_summer_(start|end)": "school_summer_schedule = 1",
    r"flu_days|SL[AU]_.*": "enable_default_sick_behavior = 0",
    r"school_closure_.*|individual_school.*|Weeks|Cases": ALONE,
    r"vaccine_priority_age.*": VACCINES + "vaccine_prioritize_by_age = 1",
    r"vaccine_next.*": VACCINES + "vaccine_number_of_doses[0] = 2",
    r"(enable_|refresh_|number_of_)?vaccin.*": VACCINES,
    r"av_disease.*": ANTIVIRALS + "disease_names = 2 influenza other",
    r"av_.*|\w+_antivirals": ANTIVIRALS,
    r"enable_behaviors|memory_decay|(accept|stay_home|keep_child|take_sick).*": VACCINES + BELIEVERS,
    r".*travel.*": "enable_travel = 1; travel_hub_file = hubs; trips_per_day_file = trips",
    r"enable_(seasonality|climate)": SEASONS,
    r".*_seasonality_.*": SEASONS + "enable_climate = 1; influenza_seasonality_multiplier_max = 2",
    r"birth_rate.*|population_growth_rate|max_adjustment_rate": "enable_population_dynamics = 1; days = 900; "
    "population_growth_rate = 0.9",
}
# For keys whose default cannot simply be nudged.
OTHER_VALUES = {
    "start_date": "2012-01-04",
    "school_summer_start": "05-01",
    "school_summer_end": "09-30",
    "advanced_seeding": "random",
    "school_closure_policy": "global",
    "primary_cases_file": "primary_cases_20_on_day_0.txt",
    "fips": "42065",
    "disease_names": "1 other",
    "seed_age_upper_bound": 40,
    "regional_patch_size": 1,
    "population_growth_rate": -0.5,
    "av_disease[0]": 1,
    "neighborhood_max_distance": 1,
    "neighborhood_max_destinations": 2,
    "influenza_min_symptoms_for_case_fatality": 2,
    "vaccine_next_dosage_day[0][0]": 21,
    **{f"{kind}_fixed_staff": 50 for kind in ("college", "prison", "military", "nursing_home")},
    **{f"{name}_behavior_change_model_distribution": "7 1 0 0 0 0 0 0" for name in BEHAVIORS},
}


@pytest.fixture(scope="module")
def fred_defaults(reference_dir):
    topics = json.loads((reference_dir / "data" / "fred-defaults.json").read_text())["params"]
    return {key: value for topic in topics.values() for key, value in topic.items()}


@pytest.fixture(scope="module")
def varied_population():
    """A town in one county, with every kind of institution, and workplaces of all sizes around each."""
    town, rng = generate_town(1500, 1), np.random.default_rng(1)
    home = (town.households.latitude.mean(), town.households.longitude.mean())
    sizes = np.repeat([1, 2, 3, 4, 5, 6, 7, 8, 10, 12, 15, 20, 25, 60], 3)
    workplace = np.where(town.workplace == NONE, NONE, np.resize(np.repeat(range(len(sizes)), sizes), 1500))
    inside = np.isin(np.arange(1500), np.flatnonzero(town.age > 60)[:160]) | (town.institution != NONE)
    workplace[inside | (np.cumsum(workplace != NONE) > sizes.sum())] = NONE
    workplace[workplace != NONE] = np.resize(np.repeat(range(len(sizes)), sizes), (workplace != NONE).sum())

    def sites(count):
        return Sites(*(centre + rng.normal(0, 0.01, count) for centre in home))

    return replace(
        town,
        workplace=workplace.astype(np.int32),
        workplaces=sites(len(sizes)),
        household=np.where(inside, NONE, town.household).astype(np.int32),
        institution=np.where(inside, np.arange(1500) % 4, NONE).astype(np.int32),
        institutions=sites(4),
        institution_kind=np.arange(4),
        block_group=np.full(len(town.households.latitude) + 4, 420650001001),
    )


def spelled(value):
    items = np.ravel(value).tolist()
    return " ".join(map(str, [len(items), *items])) if isinstance(value, list) else value


def other_values(key, value, context):
    """Candidates, of which the first that is valid is used."""
    if key in OTHER_VALUES:
        return [OTHER_VALUES[key]]
    if given := re.findall(rf"(?:^|; ){re.escape(key)} = ([^;]+)", context):
        numbers = json.loads(f"[{given[-1].replace(' ', ',')}]")
        value = numbers[1:] if isinstance(value, list) else numbers[0]
    if isinstance(value, str):
        return ["other"]
    if not isinstance(value, list):
        return (
            [value // 2 if isinstance(value, int) else value / 2, value * 2]
            if value not in (0, -1)
            else [1, 0.5]
        )
    items = np.ravel(value).tolist()
    if key.endswith("_ages") or "_ages[" in key:
        return [spelled([items[0] + 1, *items[1:]])]
    whole = [item + 1 for item in items]
    return [
        spelled(one)
        for one in ([item**2 / 2 for item in items], [item**2 for item in items], whole)
        if one != items
    ] + [spelled([*items, 1])]


def fingerprint(settings, population, places):
    """Of all that the compiled simulation is given."""
    worlds = Worlds(settings, population, places, ())
    world = worlds.build(settings, features_of(settings, False), worlds.first_year)
    given = [world, Batch.of(settings, range(1, 3), 2)]
    if settings.demography.enabled:
        given.append(astuple(draw_lives(settings, places, population.sex, 1, datetime.date(2012, 1, 2))))
    return [hashlib.sha1(np.asarray(leaf).tobytes()).digest() for leaf in jax.tree.leaves(given)]


def test_freds_defaults_are_ours(write_file, fred_defaults):
    text = "\n".join(f"{key} = {spelled(value)}" for key, value in fred_defaults.items())
    expected = CommunitySettings(population={"paths": ["2010_ver1_42003"]}, output={"folder": "OUT"})
    assert read_settings(write_file(text)).settings == expected


def test_the_keys_that_are_not_honoured_are_named(write_file, fred_defaults):
    for key in filter(re.compile(NOT_HONOURED).fullmatch, fred_defaults):
        with pytest.raises((InputError, InputWarning), match=re.escape(key)):
            read_settings(write_file(f"{key} = 7"))


@pytest.mark.thorough
def test_every_other_key_changes_what_is_simulated(write_file, fred_defaults, varied_population):
    for name, text in FILES.items():
        write_file(text, name)
    seatings, before, idle = {}, {}, []

    def simulated(text):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", InputWarning)
            settings = read_settings(write_file(f"seed = 1; {text}".replace("; ", "\n"))).settings
        seating = settings.places, settings.neighborhoods
        if seating not in seatings:
            seatings[seating] = assign_places(varied_population, *seating)
        return settings, fingerprint(settings, varied_population, seatings[seating])

    def first_valid(context, key, values):
        for value in values[:-1]:
            with suppress(InputError):
                return simulated(f"{context}; {key} = {value}")
        return simulated(f"{context}; {key} = {values[-1]}")

    for key, value in fred_defaults.items():
        if key in ALWAYS_RECORDED or re.fullmatch(NOT_HONOURED, key):
            continue
        context = next((text for pattern, text in CONTEXTS.items() if re.fullmatch(pattern, key)), "")
        if context not in before:
            before[context] = simulated(context)
        pair = before[context], first_valid(context, key, other_values(key, value, context))
        path = OUTSIDE_THE_SIMULATION.get(key)
        old, new = (settings.value_at(path) if path else arrays for settings, arrays in pair)
        idle += [key] * (old == new)
    assert idle == []
