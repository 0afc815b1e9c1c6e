"""Which settings the surrogate can be differentiated by, and which it leaves out."""

from jaxsim.community.places import Setting
from jaxsim.community.settings import MAX_CONTACTS, CommunitySettings
from jaxsim.core.calibration import Knob

_FACTOR = Knob(0, 1000)
_CONTACTS = Knob(0, MAX_CONTACTS)
_SMALL_CHANCE = Knob(0, 1)  # one that acts like a rate
_SHARE = Knob(0, 1, step=0.25)


def knobs_of(settings: CommunitySettings) -> dict[str, Knob]:
    """By dotted path. A setting that another one replaces is left out."""
    rates, disease, seeding = settings.transmission, settings.disease, settings.seeding
    knobs = (
        {"transmission.transmissibility": _FACTOR} if rates.r0 is None else {"transmission.r0": Knob(0, 100)}
    )
    multiples = {Setting.CLASSROOM: "times_school", Setting.OFFICE: "times_workplace"}
    for setting in Setting:
        table = f"transmission.{setting.name.lower()}"
        if settings.value_at(f"{table}.contacts_per_day") is None:
            knobs[f"{table}.{multiples[setting]}"] = _FACTOR
        else:
            knobs[f"{table}.contacts_per_day"] = _CONTACTS
        knobs[f"{table}.probability"] = _SMALL_CHANCE
    earliest = min((line.first_day for line in seeding.schedule), default=0)
    return knobs | {
        "transmission.neighborhood.weekend_factor": _FACTOR,
        "disease.symptomatic_probability": _SHARE,
        "disease.symptomatic_infectivity": _FACTOR,
        "disease.asymptomatic_infectivity": _FACTOR,
        **({"disease.immunity_loss_per_day": _FACTOR} if disease.immunity_loss_per_day else {}),
        **{f"disease.prior_immunity.{band}.value": _SHARE for band in range(len(disease.prior_immunity))},
        "attendance.weekend_worker_probability": _SHARE,
        "attendance.work_absenteeism": _SHARE,
        "attendance.school_absenteeism": _SHARE,
        "staying_home.probability": _SHARE,
        "seeding.offset_days": Knob(0, max(1, settings.run.days - 2 - earliest), step=7, kinked=True),
        **{f"seeding.schedule.{line}.probability": _SMALL_CHANCE for line in range(len(seeding.schedule))},
    }


def closes_by_date(settings: CommunitySettings) -> bool:
    return settings.school_closure.policy == "global" and settings.school_closure.day >= 0


def unrepresented(settings: CommunitySettings) -> list[str]:
    """The features in use that the surrogate runs without."""
    in_use = {
        "the triggered school closure": settings.school_closure.policy != "none"
        and not closes_by_date(settings),
        "sick leave": settings.staying_home.sick_leave.enabled,
        "the back-dating of seeds": settings.seeding.stage != "exposed",
        "the rotating start date": settings.run.rotate_start_date,
        "the shrinking of places through deaths": settings.disease.fatality.enabled,
    }
    return [feature for feature, applies in in_use.items() if applies]
