"""Continuing from a checkpoint. Whatever a branch does otherwise becomes a change from that day."""

import numpy as np

from jaxsim.community.outcome import CommunityOutcome
from jaxsim.community.settings import Change, CommunitySettings
from jaxsim.community.settings.changes import can_change
from jaxsim.community.state import State
from jaxsim.core.branching import Branch, differences, fixed, require_later
from jaxsim.core.errors import InputError, SettingError
from jaxsim.core.snapshot import Relay, Snapshot, leaves_by_name
from jaxsim.core.sparse import nested


def branch(saved: CommunitySettings, wanted: CommunitySettings, time: float) -> Branch:
    day = int(time)
    require_later("run.days", wanted.run.days, day)
    changed, overrides = {}, {}
    for path, old, new in differences(saved, wanted, aside=("run.days", "population.paths", "changes")):
        if not can_change(path) or new is None:
            raise fixed(path, old)
        changed[path], overrides[path] = new, old
    kept = len(saved.changes)
    if wanted.changes[:kept] != saved.changes:
        raise SettingError("changes", "must start with those of the checkpoint; add new ones after them")
    added = [_from_day(wanted, number, day) for number in range(kept, len(wanted.changes))]
    # First, since every other change outranks the plain settings.
    plain = [{"name": f"from_day_{day}", "start_day": day, "set": nested(changed)}] if changed else []
    if plain or added:
        overrides["changes"] = [*plain, *saved.changes, *added]
    return Branch(changed | ({"changes": added} if added else {}), overrides)


def _from_day(settings: CommunitySettings, number: int, day: int) -> Change:
    change = settings.changes[number]
    if change.span(settings.run.start_date)[0] >= day:
        return change
    if change.start_day is not None or change.start_date:
        raise SettingError(f"changes.{number}", f"starts before the checkpoint's day {day}; start it later")
    return change.model_copy(update={"start_day": day})


def holds_all_of(snapshot: Snapshot, state: State, replicates: range, has_triggers: bool) -> bool:
    """A feature that the saved run lacked has kept no record of the days before."""
    return (
        set(leaves_by_name(state)) == {name for name in snapshot if name.startswith("state.")}
        and snapshot["state.immune_from_start"].shape == state.immune_from_start.shape
        and snapshot["replicates"].tolist() == list(replicates)
        and (snapshot["gauges"].size > 0 or not has_triggers)
    )


def history_before(day: int, outcome: CommunityOutcome) -> Snapshot:
    """For each replicate, a sum over who was infected when."""
    early = np.asarray(outcome.cases.day) < day
    marks = (outcome.person[early].astype(np.int64) + 1) * (np.asarray(outcome.cases.day)[early] + 1)
    sums = np.zeros(len(outcome.replicates), np.int64)
    np.add.at(sums, outcome.position[early], marks)
    return {"replicates": np.array(outcome.replicates), "history": sums}


def require_same_history(relay: Relay, outcome: CommunityOutcome) -> None:
    assert relay.start is not None
    saved = relay.start["history"][np.isin(relay.start["replicates"], outcome.replicates)]
    if (history_before(int(relay.start_time), outcome)["history"] != saved).any():
        raise InputError(
            "--from: this branch has to repeat the days before the checkpoint, and they came out otherwise; "
            "save the checkpoint again with this version of jaxsim and these files"
        )
