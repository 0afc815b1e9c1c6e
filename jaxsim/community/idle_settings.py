"""Settings that cannot matter, because of another setting."""

from collections.abc import Iterator

from jaxsim.community.settings import CommunitySettings


def idle_settings(settings: CommunitySettings) -> Iterator[tuple[str, str]]:
    """Yield the dotted path of each such setting, and that of the setting which sidelines it."""
    switches = [(switch, prefixes) for off, switch, prefixes in _switches(settings) if off]
    for path, _, _ in settings.leaves():
        culprits = (switch for switch, prefixes in switches if path != switch and path.startswith(prefixes))
        if culprit := next(culprits, None):
            yield path, culprit


def _switches(settings: CommunitySettings) -> list[tuple[bool, str, tuple[str, ...]]]:
    """Rows of: whether the switch is off, its path, and how the paths that need it begin."""
    places, rates, closure = settings.places, settings.transmission, settings.school_closure
    visits = settings.neighborhoods.visits
    return [
        (bool(settings.population.paths), "population.paths", ("population.town.",)),
        (places.classroom_size == 0, "places.classroom_size", ("transmission.classroom.",)),
        (places.office_size == 0, "places.office_size", ("transmission.office.",)),
        (
            not places.assign_teachers,
            "places.assign_teachers",
            ("places.school_fixed_staff", "places.teachers_by_ratio", "places.pupils_per_teacher"),
        ),
        (not places.teachers_by_ratio, "places.teachers_by_ratio", ("places.pupils_per_teacher",)),
        (
            not places.group_quarters,
            "places.group_quarters",
            ("places.college.", "places.prison.", "places.military.", "places.nursing_home."),
        ),
        (visits != "gravity", "neighborhoods.visits", ("neighborhoods.gravity.",)),
        (visits != "local", "neighborhoods.visits", ("neighborhoods.local.",)),
        (not settings.disease.fatality.enabled, "disease.fatality.enabled", ("disease.fatality.",)),
        (rates.r0 is None, "transmission.r0", ("transmission.r0_",)),
        (rates.r0 is not None, "transmission.r0", ("transmission.transmissibility",)),
        (
            rates.classroom.contacts_per_day is not None,
            "transmission.classroom.contacts_per_day",
            ("transmission.classroom.times_school",),
        ),
        (
            rates.office.contacts_per_day is not None,
            "transmission.office.contacts_per_day",
            ("transmission.office.times_workplace",),
        ),
        (not settings.attendance.summer_break, "attendance.summer_break", ("attendance.summer_",)),
        (
            not settings.staying_home.sick_leave.enabled,
            "staying_home.sick_leave.enabled",
            ("staying_home.sick_leave.",),
        ),
        (closure.policy == "none", "school_closure.policy", ("school_closure.",)),
        (
            closure.policy == "global",
            "school_closure.policy",
            ("school_closure.cases", "school_closure.school_attack_rate"),
        ),
        (
            closure.policy == "global" and closure.day >= 0,
            "school_closure.day",
            ("school_closure.population_attack_rate",),
        ),
        (closure.cases is not None, "school_closure.cases", ("school_closure.school_attack_rate",)),
        (settings.seeding.stage != "mixed", "seeding.stage", ("seeding.infectious_share",)),
    ]
