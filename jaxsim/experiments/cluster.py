"""Sending the units to a Dask cluster."""

import threading
import time
import uuid
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import suppress

import cloudpickle

from jaxsim.core.errors import InputError
from jaxsim.experiments.devices import choose_devices
from jaxsim.experiments.job import Job, Unit
from jaxsim.experiments.worker import Worker
from jaxsim.formats.parts import Part

try:
    import distributed
except ImportError:
    raise InputError(
        '--scheduler: needs Dask; in the clone of jaxsim, run pip install -e ".[cluster]"'
    ) from None

_CONNECT_SECONDS = 10
_SECONDS_BETWEEN_COUNTS = 2


class _Briefing(distributed.WorkerPlugin):
    """The scheduler hands a plugin to each worker once, and to those that join later."""

    def __init__(self, job: Job, wanted_device: str) -> None:
        self._packed, self._wanted_device = cloudpickle.dumps(job), wanted_device

    def setup(self, worker: distributed.Worker) -> None:
        self._job: Job | None = None  # unpacked by the first task, so that the worker's loop is not held up
        self._by_thread: dict[int, Worker] = {}
        self._lock = threading.Lock()

    def own_worker(self) -> Worker:
        with self._lock:
            self._job = self._job or cloudpickle.loads(self._packed)
            if threading.get_ident() not in self._by_thread:
                devices = choose_devices(self._wanted_device)
                device = devices[len(self._by_thread) % len(devices)]
                self._by_thread[threading.get_ident()] = Worker(self._job, device)
            return self._by_thread[threading.get_ident()]


def _do_unit(briefing: str, unit: tuple) -> list[Part]:
    return distributed.get_worker().plugins[briefing].own_worker().run(Unit(*unit))  # type: ignore[attr-defined]


class ClusterCrew:
    def __init__(self, address: str) -> None:
        self._address, self._name = address, f"jaxsim-{uuid.uuid4().hex}"
        self._threads, self._counted_at = 0, 0.0
        self._under_way: set[distributed.Future] = set()
        try:
            self._client = distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError) as error:
            raise InputError(
                f"--scheduler {address}: no Dask scheduler answers there ({error}); "
                "start one, and give its address as tcp://HOST:PORT"
            ) from None

    def brief(self, job: Job, wanted_device: str) -> None:
        try:
            self._client.register_plugin(_Briefing(job, wanted_device), name=self._name)
        except Exception as error:
            raise self._lost(f"a worker cannot take the job ({error})", "install this jaxsim there") from None

    @property
    def size(self) -> int:
        if time.monotonic() - self._counted_at > _SECONDS_BETWEEN_COUNTS:
            try:
                self._threads, self._counted_at = sum(self._client.nthreads().values()), time.monotonic()
            except Exception:
                raise self._lost("the scheduler is gone", "start it again") from None
        return self._threads

    def submit(self, unit: Unit, progress: Callable[[float], None]) -> Future[list[Part]]:
        result: Future[list[Part]] = Future()

        def collect(remote: distributed.Future) -> None:
            try:
                result.set_result(remote.result())
            except distributed.KilledWorker:
                result.set_exception(self._lost("workers keep dying on one unit", "give them more memory"))
            except distributed.CancelledError:
                result.set_exception(self._lost("the scheduler is gone", "start it again"))
            except BaseException as error:
                result.set_exception(error)
            self._under_way.discard(remote)

        try:
            remote = self._client.submit(_do_unit, self._name, tuple(unit), pure=False)
        except Exception:
            raise self._lost("the scheduler is gone", "start it again") from None
        self._under_way.add(remote)
        remote.add_done_callback(collect)
        return result

    def expect(self, seconds: float) -> None:
        """The size of a cluster is its owner's business."""

    def close(self) -> None:
        with suppress(Exception):  # the cluster may be gone, or never have been briefed
            self._client.unregister_worker_plugin(self._name)
        self._client.close()

    def _lost(self, problem: str, remedy: str) -> InputError:
        return InputError(f"--scheduler {self._address}: {problem}; {remedy}, and add --resume")
