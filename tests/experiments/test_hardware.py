"""One summary.csv, wherever the work is done and whatever happens to those who do it."""

import json
import os
import signal
import subprocess
import sys
import time

import psutil
import pytest

import jaxsim
from jaxsim.experiments import execution

RATES = "transmission.transmissibility=0.8:1.4:60"
STUDY = ["sweep", "flu", "--vary", RATES, "--replicates", "4", "--no-report"]
STUDY += ["--set", "population.town.people=2000", "--set", "run.days=60"]

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="sends POSIX signals")


def start(folder, *options, **environment):
    command = [sys.executable, "-m", "jaxsim", *STUDY, "--out", folder, *options]
    return subprocess.Popen(
        command, env=os.environ | environment, stderr=subprocess.PIPE, text=True, process_group=0
    )


def finish(process, folder):
    errors = process.communicate(timeout=300)[1]
    assert process.returncode == 0, errors
    return (folder / "summary.csv").read_text(), json.loads((folder / "run.json").read_text())


def await_parts(process, folder, count):
    while len(list(folder.glob("parts/*.zip"))) < count:
        assert process.poll() is None, process.stderr.read()
        time.sleep(0.005)


@pytest.fixture(scope="module")
def expected(tmp_path_factory):
    folder = tmp_path_factory.mktemp("one-worker")
    return finish(start(folder, "--workers", "1"), folder)[0]


@pytest.mark.thorough
def test_two_workers_outlive_a_kill_and_two_devices_finish_after_ctrl_c(expected, tmp_path):
    command = start(tmp_path, "--workers", "2")
    await_parts(command, tmp_path, 3)
    workers = psutil.Process(command.pid).children()
    assert len(workers) == 2
    workers[0].kill()
    await_parts(command, tmp_path, 12)
    workers = psutil.Process(command.pid).children()
    os.killpg(command.pid, signal.SIGINT)
    errors = command.communicate(timeout=60)[1]
    assert command.returncode == 130 and "--resume" in errors and "Traceback" not in errors
    assert not psutil.wait_procs(workers, timeout=10)[1]
    finished = 4 * len(list(tmp_path.glob("parts/*.zip")))
    summary, record = finish(start(tmp_path, "--resume", JAX_NUM_CPU_DEVICES="2"), tmp_path)
    assert summary == expected and 48 <= record["resumed_replicates"] == finished < 240


@pytest.mark.thorough
def test_a_killed_command_leaves_no_worker_and_resumes(expected, tmp_path):
    command = start(tmp_path, "--workers", "2")
    await_parts(command, tmp_path, 3)
    workers = psutil.Process(command.pid).children()
    command.kill()
    command.communicate(timeout=60)  # ends only once the workers have let go of stderr
    assert len(workers) == 2
    summary, record = finish(start(tmp_path, "--resume", "--workers", "2"), tmp_path)
    assert summary == expected and record["resumed_replicates"] >= 12


@pytest.mark.thorough
def test_a_cluster_outlives_a_killed_worker(expected, tmp_path):
    import distributed

    local = {"host": "127.0.0.1", "scheduler_port": 0, "dashboard_address": None}
    with distributed.LocalCluster(n_workers=2, threads_per_worker=1, memory_limit=0, **local) as cluster:
        command = start(tmp_path, "--scheduler", cluster.scheduler_address)
        await_parts(command, tmp_path, 3)
        os.kill(cluster.workers[0].pid, signal.SIGKILL)
        summary, record = finish(command, tmp_path)
    assert summary == expected and record["workers"] == 2


@pytest.mark.thorough
def test_every_device_gets_work():
    script = """if True:
        import time, jaxsim
        from jaxsim.experiments.worker import Worker
        used, run = set(), Worker.run
        Worker.run = lambda worker, *given: used.add(worker.device) or time.sleep(1) or []
        try:
            jaxsim.run("flu", 96)
        except IndexError:  # there are no parts
            print(len(used))"""
    done = subprocess.run(
        [sys.executable, "-c", script], env=os.environ | {"JAX_NUM_CPU_DEVICES": "3"}, capture_output=True
    )
    assert done.stdout.split() == [b"3"], done.stderr


@pytest.mark.thorough
@pytest.mark.optimised
def test_a_long_job_takes_on_processes_and_own_policies_reach_them(town, monkeypatch, tmp_path):
    class Careful(jaxsim.Policy):
        def __call__(self, morning, memory):
            return jaxsim.Orders(infectivity=0.8), memory

    scenario = town.with_policies(Careful())
    one, two = (jaxsim.run(scenario, 8, workers=count) for count in (1, 2))
    assert one.summary.equals(two.summary) and one.infections.equals(two.infections)
    files = [
        [path.read_text() for path in sorted(results.save_native(tmp_path / name).glob("*/*"))]
        for name, results in (("a", one), ("b", two))
    ]
    assert files[0] == files[1] and len(files[0]) == 16
    for name, value in (("MOST_THREADS", 1), ("WORTH_PROCESSES_SECONDS", 0), ("core_count", lambda: 2)):
        monkeypatch.setattr(execution, name, value)
    assert jaxsim.sweep(town, [RATES], 4).metadata["workers"] == 2
