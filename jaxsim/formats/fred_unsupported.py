"""The keys of FRED 2.9.1 that stand for no jaxsim setting, with their defaults."""

import re
from dataclasses import dataclass

from jaxsim.formats.fred_syntax import parse_number

LOGGING = "logging"
ALWAYS_RECORDED = "always recorded"


def _pairs(text: str) -> dict[str, str]:
    """Read "a b=1, c=2 0 0" as a = 1, b = 1 and c = 2 0 0."""
    groups = (group.split("=") for group in text.split(", "))
    return {name: default for names, default in groups for name in names.split()}


def _behavior() -> dict[str, str]:
    home = ("stay_home_when_sick", "keep_child_home_when_sick", "take_sick_leave")
    vaccine = [f"accept_vaccine{dose}{child}" for dose in ("", "_dose") for child in ("", "_for_child")]
    endings = _pairs("enabled min_prob=0, max_prob frequency base_odds_ratio=1, prob=-1")
    for belief in ("susceptibility", "severity", "benefits", "barriers"):
        endings |= {f"{belief}_threshold": "2 0 0", f"{belief}_odds_ratio": "1"}
    for kind in ("prevalence", "consensus", "count"):
        endings |= {f"imitate_{kind}_weights": "5 0 0 0 0 1", f"imitate_{kind}_update_rate": "0.1"}
    endings |= _pairs("imitate_consensus_threshold imitate_count_threshold=0")
    keys = _pairs("enable_behaviors=0, memory_decay=2 0 0")
    for behavior in (*home, *vaccine):
        keys |= {f"{behavior}_{ending}": default for ending, default in endings.items()}
        shares = "50 50" if behavior in home else "40 60"
        keys[f"{behavior}_behavior_change_model_distribution"] = f"7 {shares} 0 0 0 0 0"
    odds = {"base": "0.35", "susceptibility": "3", "severity": "1.93", "barriers": "0.65"}
    return keys | {f"accept_vaccine_{belief}_odds_ratio": ratio for belief, ratio in odds.items()}


def _within_host() -> dict[str, str]:
    keys = _pairs(
        "influenza_intra_host_model influenza_infectivity_threshold influenza_symptomaticity_threshold "
        "age_severity_study_enabled=0, influenza_min_symptoms_for_case_fatality symptoms_scaling=1, "
        "viral_titer_scaling=20, viral_titer_latent_threshold interferon_threshold=0.01, days_sick=11, "
        "interferon_scaling=20000, lower_age_bound=18, upper_age_bound=65, viral_infectivity_scaling=3.71, "
        "influenza_infectivity_profile_probabilities=16 0.0066 0.0198 0.0396 0.066 0.0794 0.1062 0.1464 "
        "0.2 0.2264 0.2792 0.3584 0.464 0.5176 0.6248 0.7856 1"
    )
    cases = [(latent, ill, days) for latent in (2, 1) for ill in (0, 1) for days in (6, 5, 3, 4)]
    for index, (latent, ill, days) in enumerate(cases):
        for curve, level in (("infectivity", 1 if ill else 0.5), ("symptomaticity", ill)):
            items = [latent + days] + [0] * latent + [level] * days
            keys[f"influenza_fixed_{curve}_profile[{index}]"] = " ".join(map(str, items))
    return keys


def _age_maps(names: list[str], value: int) -> dict[str, str]:
    return {f"{name}_ages": "2 0 120" for name in names} | {f"{name}_values": f"1 {value}" for name in names}


def _chronic_conditions() -> dict[str, str]:
    conditions = ["asthma", "COPD", "chronic_renal_disease", "diabetes", "heart_disease"]
    risks = ("hospitalization", "case_fatality")
    factors = [f"{name}_{risk}_prob_mult" for name in [*conditions, "pregnancy"] for risk in risks]
    prevalence = _age_maps([f"{name}_prob" for name in conditions], 0)
    return {"enable_chronic_condition": "0"} | prevalence | _age_maps(factors, 1)


_INPUTS = "$FRED_HOME/input_files"

# A key that has no default in FRED is given "none".
_FEATURES = {
    ALWAYS_RECORDED: _pairs("track_infection_events report_place_of_infection=0"),
    LOGGING: _pairs(
        "verbose debug quality_control=1, test trace_headers track_age_distribution track_network_stats "
        "track_household_distribution track_residual_immunity track_multi_strain_stats output_population "
        "report_age_of_infection age_of_infection_log_level report_distance_of_infection report_presenteeism "
        "report_serial_interval report_incidence_by_county report_incidence_by_census_tract "
        "report_epidemic_data_by_census_tract report_mean_household_stats_per_income_category "
        "report_mean_household_income_per_school report_mean_household_size_per_school "
        "report_mean_household_distance_from_school print_household_locations enable_copy_files "
        "enable_visualization_layer gaia_visualization_mode household_visualization_mode "
        "census_tract_visualization_mode=0, visualization_grid_size=250, pop_outfile=pop_out, "
        "output_population_date_match=01-01-*, dbfile=dbfile.txt, tracefile vaccine_tracefile prevalencefile "
        "incidencefile immunity_file transmissionsfile strainsfile=none, small_workplace_size=50, "
        "medium_workplace_size=100, large_workplace_size=500, cat_I_max_income=10000, "
        "cat_II_max_income=15001, cat_III_max_income=25001, cat_IV_max_income=35001, "
        "cat_V_max_income=50001, cat_VI_max_income=100001"
    ),
    "vaccines": _pairs(
        "enable_vaccination number_of_vaccines number_of_vaccine,D,e vaccine_offset vaccine_prioritize_acip "
        "vaccine_prioritize_by_age vaccine_priority_age_low vaccine_dose_priority vaccine_priority_only "
        "vaccinate_symptomatics refresh_vaccine_queues_daily vaccine_starting_day[0] vaccine_strains[0] "
        "vaccine_next_dosage_day[0][0] influenza_at_risk_ages influenza_at_risk_values=0, "
        "vaccine_priority_age_high=100, vaccine_number_of_doses[0]=1, vaccine_total_avail[0]=1e9, "
        "vaccine_additional_per_day[0]=1e6, vaccine_dose_efficacy_values[0][0]=1 0.7, "
        "vaccine_dose_efficacy_ages[0][0] vaccine_dose_efficacy_delay_ages[0][0]=2 0 100, "
        "vaccine_dose_efficacy_delay_values[0][0]=1 14, vaccination_capacity_file=none"
    ),
    "antivirals": _pairs(
        "enable_antivirals number_antivirals av_disease[0] av_start_day[0] av_prophylaxis[0] "
        "av_reduce_asymptomatic_period[0]=0, av_initial_stock[0] av_additional_per_day[0]=100, "
        "av_total_avail[0]=1000, av_course_length[0]=10, av_reduce_susceptibility[0]=0.3, "
        "av_reduce_infectivity[0] av_reduce_symptomatic_period[0]=0.7, av_prob_symptoms[0]=0.677, "
        "av_percent_symptomatics[0]=0.5, av_course_start_day[0]=1 1"
    ),
    "behaviour models": _behavior(),
    "within-host models": _within_host(),
    "chronic conditions": _chronic_conditions(),
    "travel": _pairs(
        "enable_travel=0, min_travel_distance=100, travel_duration=9 0 0.2 0.4 0.6 0.67 0.74 0.81 0.9 1, "
        "travel_age_prob_ages=18 0 15 16 24 25 34 35 44 45 54 55 64 65 74 75 84 85 110, "
        "travel_age_prob_values=9 0.05 0.12 0.1 0.3 0.17 0.14 0.07 0.05 0, "
        f"travel_hub_file={_INPUTS}/countries/usa/msa_hubs.txt, "
        f"trips_per_day_file={_INPUTS}/countries/usa/trips_per_day.txt"
    ),
    "seasons": _pairs(
        "enable_seasonality enable_climate=0, seasonality_timestep_file=none, "
        "influenza_seasonality_multiplier_max influenza_seasonality_multiplier_min=1, "
        "influenza_seasonality_multiplier_Ka=-180"
    ),
    "births, deaths and ageing": _pairs(
        "enable_population_dynamics population_growth_rate=0, birth_rate_multiplier=1, "
        "max_adjustment_rate=0.2, college_departure_rate military_departure_rate=0.25, "
        "prison_departure_rate=0.5, youth_home_departure_rate adult_home_departure_rate=0.3, "
        f"yearly_mortality_rate_file={_INPUTS}/mortality_rate.txt, "
        f"yearly_birth_rate_file={_INPUTS}/birth_rate.txt"
    ),
    "several diseases": {"diseases": "1"},
    "strains": _pairs(
        "enable_viral_evolution all_diseases_antigenically_identical influenza_evolution=0, "
        "enable_protection=0, influenza_num_strains=1, influenza_strain_data[0]=a:1, num_codons=12, "
        "influenza_infection_immunity_prob_ages=2 0 110, influenza_infection_immunity_prob_values=1 1, "
        f"codon_translation_file={_INPUTS}/evolution/numAA.txt, "
        "past_infections_strains_file past_infections_hosts_file=none"
    ),
    "a strain's own transmissibility (the key that scales contacts ends in _trans)": _pairs(
        "influenza_transmissibility influenza_transmissibility[0]=1"
    ),
    "hospitals": _age_maps(["hospitalization_prob", "outpatient_healthcare_prob"], 0)
    | _pairs(
        "enable_hospitals prob_of_visiting_hospitalized_housemate influenza_hospital_contacts=0, "
        "hospital_fixed_staff=20, hospital_worker_to_bed_ratio=1, household_hospital_map_file=none, "
        "influenza_hospital_prob=4 0 0.01 0.01 0.0575"
    ),
    "face masks and hand washing": _pairs(
        "enable_face_mask_usage face_mask_compliance enable_hand_washing hand_washing_compliance=0, "
        "days_to_wear_face_masks=2"
    )
    | {
        f"influenza_{measure}_{effect}_efficacy": default
        for measure, default in _pairs(
            "face_mask=0.26, hand_washing=0.21, face_mask_plus_hand_washing=0.33"
        ).items()
        for effect in ("transmission", "susceptibility")
    },
    "household isolation": _pairs(
        "enable_household_isolation iso_duration_mean iso_duration_std iso_delay_mean iso_delay_std iso_pct "
        "iso_early_rate iso_decay_rate iso_income=0"
    ),
    "insect vectors": _pairs(
        "enable_vector_layer enable_vector_transmission=0, vector_patch_size=1, "
        "vector_infection_efficiency=0.2, vector_transmission_efficiency=0.3"
    ),
    "FRED's other rules of mixing": _pairs(
        "enable_new_transmission_model visit_home_neighborhood_unless_infectious "
        "enable_local_workplace_assignment enable_neighborhood_density_transmission=0, "
        "enable_density_transmission_maximum_infectees num_demes=1, density_transmission_maximum_infectees=10"
    ),
    "FRED's sensitivity analysis": _pairs(
        f"psa_sample_size psa_sample=0, psa_method=LHS, psa_list_file={_INPUTS}/PSA/psa_params.txt"
    ),
    "FRED's lists of place names": {
        f"{places}_file": f"{_INPUTS}/countries/usa/US_{places}.txt"
        for places in ("states", "msa", "counties")
    },
}


@dataclass(frozen=True)
class Unsupported:
    feature: str
    default: str | None  # None for an index that FRED's defaults do not reach

    def is_default(self, text: str) -> bool:
        return self.default is not None and _tokens(text) == _tokens(self.default)


def _tokens(text: str) -> list[object]:
    return [word if (number := parse_number(word)) is None else number for word in text.split()]


UNSUPPORTED = {
    name: Unsupported(feature, default)
    for feature, keys in _FEATURES.items()
    for name, default in keys.items()
}


def unsupported(name: str) -> Unsupported | None:
    if name in UNSUPPORTED:
        return UNSUPPORTED[name]
    first = UNSUPPORTED.get(re.sub(r"\[\d+\]", "[0]", name))
    return first and Unsupported(first.feature, None)
