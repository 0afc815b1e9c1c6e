"""What can be shown without a GPU: every compiled program lowers for CUDA, and would be exact there."""

import re

import jax
import numpy as np
import pytest

import jaxsim
from jaxsim.community import day_loop
from jaxsim.community.simulator import CommunitySimulator
from jaxsim.core import compilation
from jaxsim.hiv.simulator import HivSimulator
from jaxsim.hiv.stepped.program import advance_batch
from jaxsim.hiv.stepped.replicate import Replicate
from jaxsim.livestock import step_loop
from jaxsim.livestock.state import State
from tests.community.laboratory import laboratory, settings_with, trips
from tests.livestock.farmland import simulator as farm_simulator
from tests.livestock.test_whole_outbreaks import EVERYTHING, PREMISES, TABLES

SMALL = {
    "flu": {"population.town.people": 1000, "run.days": 20},
    "fmd": {"population.generated.premises": 300, "run.steps": 20},
    "hiv": {"population.nummen": 100, "population.numwomen": 100},
}
FEATURES = {
    "school_closure.policy": "individual",
    "staying_home.sick_leave.enabled": True,
    "disease.fatality.enabled": True,
    "disease.immunity_loss_per_day": 0.1,
    "disease.within_host.model": "curves",
    "behavior.stay_home_when_sick.enabled": True,
    "strains.cross_immunity.enabled": True,
    **{f"{name}.enabled": True for name in ("vaccination", "antivirals", "testing", "strains", "seasons")},
}


def for_cuda(function, *arguments):
    leaves, tree = jax.tree.flatten(arguments)
    flat = jax.jit(lambda *leaves: jax.tree.leaves(function(*jax.tree.unflatten(tree, leaves))))
    return jax.export.export(flat, platforms=["cuda"])(*leaves).mlir_module()


def faults(program):
    """A GPU adds floats in whatever order they arrive. Exporting has already refused any host callback."""
    bodies = re.findall(r'"stablehlo\.scatter".*?stablehlo\.return', program, re.DOTALL)
    sums = [
        body for body in bodies if re.search(r"stablehlo\.(add|subtract|multiply) .*: tensor<b?f\d+>", body)
    ]
    return ["float scatter"] * bool(sums)


def test_the_check_finds_what_it_looks_for():
    where = np.array([0, 0, 1])
    assert faults(for_cuda(lambda x: x.at[where].add(1), np.zeros(2, np.float32))) == ["float scatter"]
    assert faults(for_cuda(lambda x: x.at[where].add(1), np.zeros(2, np.int32))) == []
    with pytest.raises((NotImplementedError, ValueError), match=r"callback|backend"):
        for_cuda(lambda x: jax.pure_callback(np.sin, x, x), np.zeros(2, np.float32))


@pytest.mark.parametrize("engine", ["queue", "dense"])
@pytest.mark.thorough_for("dense")
def test_the_community_engines(engine):
    made = CommunitySimulator(settings_with(FEATURES | {"run.engine": engine} | trips(east=1)), laboratory())

    def whole_run(world, batch):
        state = day_loop.initial_state(made._evaluator, made._rows, world, batch)
        return day_loop.advance(made._evaluator, 10_000, world, batch, state, 10)

    assert not faults(for_cuda(whole_run, made.world, made._batch(range(1, 2))))


@pytest.mark.parametrize("engine", ["queue", "dense"])
def test_the_livestock_engines(engine):
    made = farm_simulator(PREMISES, EVERYTHING | {"run.engine": engine}, tables=TABLES)

    def whole_run(world, batch):
        state = State.empty(made._rows, world, batch).cleared(made._evaluator.width, world, batch)
        return step_loop.advance(made._evaluator, made._capacity, world, batch, state, 10)

    assert not faults(for_cuda(whole_run, made.world, made._batch(range(1, 2))))


def test_the_hiv_engine():
    scenario = jaxsim.load("hiv", overrides=SMALL["hiv"])
    engine = HivSimulator(scenario.settings, scenario.population, lanes=2)._stepped
    with np.errstate(all="ignore"):
        given = Replicate(engine.plan, 1, engine._side).hand_over(engine._spans[0][1][0])
    arguments = *engine._rules[0], *engine._arguments([given])
    assert not faults(for_cuda(lambda *given: advance_batch(engine.room, *given), *arguments))


@pytest.mark.parametrize("name", SMALL)
@pytest.mark.filterwarnings("ignore:the surrogate does not represent")
def test_the_surrogates(name):
    model = jaxsim.surrogate(jaxsim.load(name, overrides=SMALL[name]))
    assert "stablehlo.while" in for_cuda(model, model.parameters)


def test_a_gpu_gets_wider_chunks_and_batches():
    def sizes():
        made = CommunitySimulator(settings_with({"run.replicates": 1000}), laboratory())
        return np.array([made._evaluator.width, made.batch_size])

    on_cpu = sizes()
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(compilation, "_platform", lambda: "gpu")
        assert (sizes() > on_cpu).all()
