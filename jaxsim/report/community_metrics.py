"""The community model's summary: its labels and formats, and what taking off means."""

from jaxsim.core.model import TAKE_OFF_ATTACK_RATE
from jaxsim.report.digest import MetricStyles, Wording
from jaxsim.report.numbers import format_count, format_number, format_percent

METRICS: MetricStyles = {
    "attack_rate": ("Attack rate", format_percent),
    "symptomatic_attack_rate": ("Symptomatic attack rate", format_percent),
    "peak_day": ("Peak day", format_count),
    "peak_incidence": ("Peak daily infections", format_count),
    "infections": ("Infections", format_count),
    "deaths": ("Deaths", format_count),
    "share_household": ("Share in households", format_percent),
    "share_neighborhood": ("Share in neighbourhoods", format_percent),
    "share_school": ("Share in schools", format_percent),
    "share_workplace": ("Share in workplaces", format_percent),
    "attack_rate_0_4": ("Attack rate, ages 0-4", format_percent),
    "attack_rate_5_18": ("Attack rate, ages 5-18", format_percent),
    "attack_rate_19_64": ("Attack rate, ages 19-64", format_percent),
    "attack_rate_65_up": ("Attack rate, ages 65+", format_percent),
    "r0": ("Infections per seed (R0)", format_number),
    # A run has these only if it simulates them.
    "admissions": ("Hospital admissions", format_count),
    "peak_in_hospital": ("Most in hospital at once", format_count),
    "vaccine_doses": ("Vaccine doses given", format_count),
    "vaccine_refusals": ("Vaccine refusals", format_count),
    "antiviral_courses": ("Antiviral courses", format_count),
    "positive_tests": ("Positive tests", format_count),
}
WORDING = Wording(
    # Seeds that infect nobody belong in R0, so a mean over the replicates that took off would overstate it.
    {name: style for name, style in METRICS.items() if name != "r0"},
    f"more than {TAKE_OFF_ATTACK_RATE:.0%} of people infected, seeds aside",
    "run.days",
)
