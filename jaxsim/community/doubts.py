"""Valid settings whose seeds or closure will not come about as written."""

from collections.abc import Iterator

import numpy as np

from jaxsim.community.places import Places, Setting
from jaxsim.community.settings import CommunitySettings
from jaxsim.community.today import WEEK, Calendar


def doubts(settings: CommunitySettings, places: Places, calendar: Calendar) -> Iterator[str]:
    seeding, days = settings.seeding, settings.run.days
    if not any(
        line.first_day + int(seeding.offset_days) < days
        and line.probability
        and (line.attempts or line.minimum or line.people)
        for line in seeding.schedule
    ):
        yield f"nobody is seeded within the {days} days of the run, so nobody will be infected"
    if settings.school_closure.policy != "none" and (doubt := _closure_doubt(settings, places, calendar)):
        yield doubt


def _closure_doubt(settings: CommunitySettings, places: Places, calendar: Calendar) -> str | None:
    closure, run = settings.school_closure, settings.run
    if not places.place[:, Setting.SCHOOL].any():
        return "no school will close, since the population has no schools"
    if closure.duration_days == 0:
        return "no school will close, since the closure lasts 0 days"
    trigger = max(0, closure.day + (closure.policy == "individual"))
    if trigger + closure.delay_days >= run.days:
        return (
            f"no school will close: the first day on which one could is day {trigger + closure.delay_days}, "
            f"and the run ends on day {run.days - 1}; close earlier, or raise run.days"
        )
    shifts = np.arange(min(run.replicates, WEEK) if run.rotate_start_date else 1)
    in_term = ~np.asarray(calendar.summer_break)[
        shifts[:, None] + np.arange(trigger, run.days - closure.delay_days)
    ]
    if not in_term.any():
        return (
            "no school will close: nothing triggers in the summer break, and term starts too late for "
            f"a run that ends on day {run.days - 1}; move the closure, or raise run.days"
        )
    if closure.policy == "global" and closure.day >= 0 and not in_term[:, 0].all():
        when = f"day {trigger + in_term[0].argmax()}" if len(shifts) == 1 else "which varies by replicate"
        return (
            f"the school closure's day {closure.day} falls in the summer break, so its trigger is "
            f"postponed to the first day of term, {when}"
        )
    return None
