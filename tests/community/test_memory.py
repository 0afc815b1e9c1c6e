import pytest

from jaxsim.community.simulator import CommunitySimulator
from jaxsim.core.errors import SettingError
from tests.community.laboratory import BATCH, PEOPLE, Run, course, laboratory, only, seeds, settings_with


def test_the_estimate_allows_for_reinfections():
    def needed(rate):
        changes = course(2, 3) | {"run.days": 1000, "disease.immunity_loss_per_day": rate}
        return CommunitySimulator(settings_with(changes), laboratory()).memory_needed()

    extra_infections = PEOPLE * (1000 / (5 + 5) - 1000 / (5 + 20))
    assert needed(0.2) - needed(0.05) == pytest.approx(80 * extra_infections)


def test_the_log_does_not_outgrow_the_machine(monkeypatch):
    monkeypatch.setattr("jaxsim.community.simulator.machine_memory", lambda: 100 * BATCH * PEOPLE)
    everyone_daily = seeds(range(PEOPLE), last_day=99) | {"disease.immunity_loss_per_day": 100}
    with pytest.raises(SettingError, match=r"run\.days: .* of memory can hold; shorten it"):
        Run(only() | course(1, 1) | everyone_daily)
