"""`sagmpc.serve` and `sagmpc.export_fmu`."""

import os
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path

from ._run import Result
from .links.opcua.options import Access, Pace
from .scenarios.setup import ScenarioSource


def serve(
    scenario: ScenarioSource,
    overrides: Mapping[str, object] | None = None,
    *,
    out: str | os.PathLike[str] | None = None,
    report: bool = True,
    port: int = 4840,
    speed: float | None = None,
    lock_step: bool = False,
    show_truth: bool = False,
    host: str = "127.0.0.1",
    allow_remote: bool = False,
    certificate: str | os.PathLike[str] | None = None,
    private_key: str | os.PathLike[str] | None = None,
    user: str | None = None,
    password: str | None = None,
    allow_code: bool = False,
    ready: Callable[[str], None] | None = None,
) -> Result | None:
    """Serve the simulated mill over OPC UA, until its scenario ends and the last client has gone.

    It gives the run, or None if no sample passed.

    Args:
        scenario: A path, a shipped name, or a mapping laid out like a scenario file.
        overrides: Values by dotted key, as `--set` takes them.
        out: A result folder, which is written however the server stops.
        report: Whether that folder gets a report.
        port: With 0, any free one.
        speed: Simulated time over real time. By default 1.
        lock_step: Let a client say when each sample ends, in place of a speed.
        show_truth: Offer the true signals too.
        host: The address to listen on.
        allow_remote: Needed, with the next four, for any address but loopback.
        certificate: The server's, as PEM or DER. With it, every connection is encrypted.
        private_key: That of the certificate.
        user: The name with which clients must log in.
        password: Their password.
        allow_code: Whether the scenario may import the Python code that it names.
        ready: Called with the server's address once it listens.
    """
    from .links.opcua.serving import ServedSimulation

    access = Access(host, port, allow_remote, certificate, private_key, user, password)
    pace = Pace(speed, lock_step)
    served = ServedSimulation(scenario, overrides, allow_code=allow_code)
    return served.serve(access, pace, out, report=report, show_truth=show_truth, ready=ready)


def export_fmu(
    plant: str | os.PathLike[str],
    file: str | os.PathLike[str],
    settings: Mapping[str, float | str] | None = None,
    *,
    platforms: Sequence[str] | None = None,
    notify: Callable[[str], None] | None = None,
) -> Path:
    """Write a plant as an FMI 2.0 co-simulation unit, which needs no Python to run.

    Args:
        plant: A path or a shipped name.
        file: Where to write it; its name ends in `.fmu`.
        settings: The steady state that it starts from, set as in `steady`.
        platforms: Binaries to build, of linux64, win64, darwin64, aarch64-linux, aarch64-windows
            and aarch64-darwin. By default this machine's, if it has a C compiler. The others need
            the `fmu` extra. The sources are always held.
        notify: Called with a sentence on which binaries it holds.
    """
    from .links.fmi.unit import write_unit
    from .plant.opening import open_plant, point_as_set

    return write_unit(point_as_set(open_plant(plant), settings), Path(file), platforms, notify)
