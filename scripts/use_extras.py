"""Use an optional extra briefly, on this machine alone. check-install runs it where out/flu exists."""

import json
import subprocess
import sys
import time
from urllib.parse import urlencode
from urllib.request import ProxyHandler, build_opener

import jaxsim

SMALL = {"population.town.people": 2000, "run.days": 20}
_PATIENCE_SECONDS = 300


def web() -> None:
    command = [sys.executable, "-m", "jaxsim", "serve", "out", "--port", "0"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        try:
            assert server.stdout
            _browse(server.stdout.readline().split()[-1])
        finally:
            server.terminate()


def _browse(address: str) -> None:
    browser = build_opener(ProxyHandler({}))
    for page in ("", "run?folder=flu", "new?scenario=flu", "download?folder=flu&file=run.json"):
        assert b"flu" in browser.open(address + page).read(), page
    form = {"scenario": "flu", "name": "small"} | {f"set:{key}": value for key, value in SMALL.items()}
    job = browser.open(f"{address}new", urlencode(form).encode()).url
    deadline = time.monotonic() + _PATIENCE_SECONDS
    while (status := json.load(browser.open(f"{job}/status")))["state"] in ("waiting", "running"):
        if time.monotonic() > deadline:
            browser.open(f"{job}/cancel", b"")
        time.sleep(0.5)
    assert status["state"] == "done", status


def cluster() -> None:
    import dask_jobqueue  # noqa: F401 (with no Slurm at hand, it can only be imported)
    from distributed import LocalCluster

    scenario = jaxsim.load("flu", overrides=SMALL)
    with LocalCluster(
        n_workers=1, threads_per_worker=1, host="127.0.0.1", scheduler_port=0, dashboard_address=None
    ) as local:
        remote = jaxsim.run(scenario, 4, scheduler=local.scheduler_address)
    assert remote.summary.equals(jaxsim.run(scenario, 4).summary)


if __name__ == "__main__":
    {"web": web, "cluster": cluster}[sys.argv[1]]()
