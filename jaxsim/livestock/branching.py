"""Continuing from a checkpoint, under the same or other spread, shipments, reporting and control."""

import numpy as np

from jaxsim.core.branching import Branch, differences, fixed, require_later
from jaxsim.core.errors import SettingError
from jaxsim.core.snapshot import Snapshot
from jaxsim.core.thinning import NEVER
from jaxsim.livestock.control_settings import PREMISES_CONTROLS
from jaxsim.livestock.settings import LivestockSettings
from jaxsim.livestock.state import State
from jaxsim.livestock.world import World

_FREE = (
    *("spread.", "shipments.", "reporting.", "control.triggers", "control.vaccination.prevents_"),
    *(f"control.{name}.{table}." for name in PREMISES_CONTROLS for table in ("limit", "delay")),
)
_BAN = "shipping_ban"


def branch(saved: LivestockSettings, wanted: LivestockSettings, time: float) -> Branch:
    """A control that is in use keeps the settings that would also rewrite what it has already done."""
    require_later("run.steps", wanted.run.steps, time)
    unused = [name for name in (*PREMISES_CONTROLS, _BAN) if not saved.control.uses(name)]
    free = (*_FREE, *(f"control.{name}" for name in unused))
    changed = {}
    for path, old, new in differences(saved, wanted, aside=("run.steps", "population.premises")):
        if not path.startswith(free):
            raise fixed(path, old)
        changed[path] = new
    dropped = [
        name for name in (*PREMISES_CONTROLS, _BAN) if name not in unused and not wanted.control.uses(name)
    ]
    if dropped or (saved.control.traces and not wanted.control.traces):
        raise SettingError(
            "control.triggers",
            f"drops {dropped[0] if dropped else 'tracing'}, which the checkpoint has under way; "
            "keep its trigger, and raise its `over` to stop it",
        )
    return Branch(changed, {})


def with_reports(snapshot: Snapshot, world: World, fresh: State) -> Snapshot:
    """With the earlier reports that triggers need, where the saved run had no use for them."""
    cases = int(snapshot["state.exposed.count"])
    slot, report_on = (snapshot[f"state.{name}"][:cases] for name in ("exposed.listed", "cases.report_on"))
    replicate, premises = np.divmod(slot, world.stride)
    last = np.minimum(snapshot["state.tally.ended_on"], snapshot["state.tally.step"] - 1)[replicate]
    if (culls := snapshot.get("state.waitlists.cull.joined.word")) is not None and world.measures[
        "cull"
    ].removes:
        last = np.minimum(last, np.minimum(culls[slot], NEVER))
    is_reported, found = report_on <= last, {}
    if fresh.reports is not None:
        found["state.reports.is_reported"] = np.zeros(fresh.reports.is_reported.shape, bool)
        found["state.reports.is_reported"][slot[is_reported]] = True
    for scale, table in fresh.tally.region_reported_on.items():
        first = found[f"state.tally.region_reported_on.{scale}"] = np.array(table)
        region = np.asarray(world.farms.region[scale])[premises]
        np.minimum.at(first, (replicate[is_reported], region[is_reported]), report_on[is_reported])
    # Without triggers a case is closed when it recovers, though its report may be yet to come.
    return found | snapshot | {"state.tally.first_open_row": np.zeros((), np.int32)}
