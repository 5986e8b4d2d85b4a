"""Carries jobs out on dask.distributed: a local cluster on loopback, or a scheduler's workers."""

import logging
import sys
import threading
from collections.abc import Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import ExitStack, contextmanager, suppress
from importlib.metadata import version
from importlib.util import find_spec
from itertools import islice
from tempfile import TemporaryDirectory
from types import ModuleType
from typing import Any

from ...core.errors import InputError, SagmpcError, quote
from .jobs import Job, Record, run_job

MAX_WORKERS = 512
_LOOPBACK = "127.0.0.1"
_CONNECT_S, _WATCH_S = 10, 2
_TLS_SETTINGS = "distributed.comm.tls.ca-file, .client.cert and .client.key in Dask's configuration"
_LEAST_IN_FLIGHT = 256
_LOCAL_SETTINGS: dict[str, Any] = {
    # Dask always opens an HTTP port. It is on loopback, and serves nothing.
    "distributed.scheduler.http.routes": [],
    "distributed.worker.http.routes": [],
    # `Cluster.run` gives the jobs of a dead worker their second chance.
    "distributed.scheduler.allowed-failures": 0,
    # With no dashboard to read them, these only take time from the runs.
    "distributed.worker.profile.enabled": False,
    "distributed.admin.tick.interval": "1s",
    "distributed.admin.system-monitor.interval": "60s",
    "distributed.admin.system-monitor.gil.enabled": False,
}
# A terminal sends Ctrl-C to the workers too, but it is for the client to stop them.
_IGNORE_CTRL_C = "import signal; signal.signal(signal.SIGINT, signal.SIG_IGN)"

_log = logging.getLogger("sagmpc")


def has_dask() -> bool:
    """Whether the `sweep` extra is installed."""
    return find_spec("distributed") is not None


class Cluster(ExitStack):
    """Starts when there is first something to run, and stops on leaving its `with` block."""

    def __init__(self, workers: int | None = None, scheduler: str | None = None) -> None:
        """`workers` local processes, by default one for each core; with 0, this process alone."""
        super().__init__()
        if workers is not None and scheduler is not None:
            raise InputError(
                "--workers: a scheduler has workers of its own. Leave one of them out."
            )
        if workers is not None and not 0 <= workers <= MAX_WORKERS:
            raise InputError(f"--workers: {workers} is not possible. Use 0 to {MAX_WORKERS}.")
        if workers != 0 and not has_dask():
            cure = 'Install it with pip install "sagmpc[sweep]", or do without: --workers 0.'
            raise SagmpcError(f"Running in parallel needs dask.distributed. {cure}")
        self._workers, self._scheduler = workers, scheduler
        self._client: Any = None

    def run(self, jobs: Sequence[Job], most: int = 0) -> Iterator[tuple[Job, Record]]:
        """Each job with its record, as they finish. No later call brings more than `most`."""
        if self._workers == 0 or not jobs:
            yield from ((job, run_job(job)) for job in jobs)
            return
        if self._client is None:
            local = self._scheduler is None
            self._client = self._start(max(len(jobs), most)) if local else self._connect()
        suspects = []
        for job, record in self._gather(jobs):
            if record is None:
                suspects.append(job)
            else:
                yield job, record
        # Dask blames every job that a dying worker held. Alone, only the guilty one dies again.
        died = Record({}, "its worker died each time, as from a crash or a lack of memory.")
        for suspect in suspects:
            yield from ((job, record or died) for job, record in self._gather([suspect]))

    def _gather(self, jobs: Sequence[Job]) -> Iterator[tuple[Job, Record | None]]:
        from distributed import KilledWorker, as_completed

        client, waiting, sent = self._client, iter(jobs), {}
        arrivals = as_completed(loop=client.loop)

        def send(count: int) -> None:
            for job in islice(waiting, count):
                future = client.submit(run_job, job, pure=False)
                sent[future.key] = job
                arrivals.add(future)

        try:
            send(max(_LEAST_IN_FLIGHT, 3 * sum(client.nthreads().values())))
            for future in arrivals:
                try:
                    record = future.result()
                except KilledWorker:
                    record = None
                yield sent.pop(future.key), record
                future.release()
                send(1)
        except Exception as error:
            if not isinstance(error, CancelledError | OSError) and client.status == "running":
                # A job never raises, so it could not even be unpacked.
                said = f"{type(error).__name__}: {' '.join(str(error).split())[:200]}"
                cause = f"The cluster could not take up a run ({said})."
                raise SagmpcError(f"{cause} {_install_everywhere()}") from error
            cure = "Run the same command when it is back: finished runs are kept."
            raise SagmpcError(f"The connection to the scheduler was lost. {cure}") from error

    def _start(self, jobs: int) -> Any:
        import dask.config
        from dask.system import CPU_COUNT
        from distributed import Client, LocalCluster

        self.enter_context(dask.config.set(_LOCAL_SETTINGS))
        self.enter_context(_main_hidden())
        scratch = self.enter_context(TemporaryDirectory(ignore_cleanup_errors=True))
        cluster = LocalCluster(
            n_workers=min(self._workers or CPU_COUNT, jobs),
            threads_per_worker=1,
            host=_LOOPBACK,
            dashboard_address=f"{_LOOPBACK}:0",
            scheduler_kwargs={"dashboard": False},
            silence_logs=logging.CRITICAL,
            memory_limit=0,
            local_directory=scratch,
            preload=[_IGNORE_CTRL_C],
        )
        self.enter_context(cluster)
        return self.enter_context(Client(cluster, set_as_default=False))

    def _connect(self) -> Any:
        from distributed import Client

        place = f"--scheduler {quote(self._scheduler)}"
        if not (self._scheduler or "").strip():
            raise InputError(f"{place}: the address is empty. Write it as tcp://HOST:8786.")
        self._check_security(place)
        # Dask logs a traceback for a lost connection, which `_gather` tells in one line.
        noisy = logging.getLogger("distributed.client")
        self.callback(noisy.setLevel, noisy.level)
        noisy.setLevel(logging.CRITICAL)
        try:
            client = Client(self._scheduler, timeout=_CONNECT_S, set_as_default=False)
        except (ValueError, OverflowError):
            raise InputError(f"{place}: not an address. Write it as tcp://HOST:8786.") from None
        except (OSError, RuntimeError) as error:
            cure = "Check the address, and that dask scheduler is running there."
            cure += " Check too that it shares your certificate authority." * self._is_encrypted
            raise SagmpcError(f"{place}: no scheduler answers. {cure}") from error
        self.enter_context(client)

        def installed() -> str | None:
            """Defined here, so that it travels whole to a process that cannot import sagmpc."""
            from importlib import import_module, metadata

            try:
                import_module("sagmpc")
                return metadata.version("sagmpc")
            except ImportError:
                return None

        ours, workers = version("sagmpc"), client.run(installed, on_error="return")
        theirs = {f"the worker at {address}": found for address, found in workers.items()}
        theirs["the scheduler"] = client.run_on_scheduler(installed)
        for process, found in theirs.items():
            if found != ours:
                has = f"sagmpc {found}" if isinstance(found, str) else "no sagmpc"
                raise SagmpcError(f"{place}: {process} has {has}. {_install_everywhere()}")
        self.enter_context(_watching_for_workers(client))
        return client

    @property
    def _is_encrypted(self) -> bool:
        return (self._scheduler or "").strip().startswith(("tls://", "wss://"))

    def _check_security(self, place: str) -> None:
        from distributed.security import Security

        try:
            settings = Security().get_connection_args("client")
        except (OSError, ValueError, TypeError) as error:
            cause = f"Dask's TLS files cannot be used ({error})."
            raise InputError(f"{place}: {cause} Check {_TLS_SETTINGS}.") from None
        if self._is_encrypted and settings["ssl_context"] is None:
            raise InputError(f"{place}: Dask has no TLS settings. Set {_TLS_SETTINGS}.")
        if settings["require_encryption"] and "://" in place and not self._is_encrypted:
            raise InputError(f"{place}: Dask is set to require encryption. Use tls://HOST:8786.")


def _install_everywhere() -> str:
    return f'Install "sagmpc[sweep]=={version("sagmpc")}" on the scheduler and every worker.'


@contextmanager
def _watching_for_workers(client: Any) -> Iterator[None]:
    """Say so whenever a study waits because the scheduler has no worker."""
    done = threading.Event()

    def watch(had_some: bool = True) -> None:
        with suppress(Exception):  # A lost connection is told by whoever waits on it.
            while not done.is_set():
                if not (some := bool(client.nthreads())) and had_some:
                    _log.warning("The scheduler has no workers. Waiting for one.")
                had_some = some
                done.wait(_WATCH_S)

    threading.Thread(target=watch, daemon=True).start()
    try:
        yield
    finally:
        done.set()


@contextmanager
def _main_hidden() -> Iterator[None]:
    """A new worker would run the user's script again, and with it the study, if it could see it."""
    main, sys.modules["__main__"] = sys.modules["__main__"], ModuleType("__main__")
    try:
        yield
    finally:
        sys.modules["__main__"] = main
