"""Who may reach the server, and how fast its time runs. Both are checked before it listens."""

import ipaddress
import math
import os
from dataclasses import dataclass, field

from ...core.errors import InputError, quote


@dataclass(frozen=True)
class Access:
    """Open on loopback. Anywhere else, only on request, encrypted and with a login."""

    host: str = "127.0.0.1"
    port: int = 4840
    allow_remote: bool = False
    certificate: str | os.PathLike[str] | None = None
    private_key: str | os.PathLike[str] | None = None
    user: str | None = None
    password: str | None = field(default=None, repr=False)

    def __post_init__(self) -> None:
        if not 0 <= self.port <= 65535:
            raise InputError(f"--port cannot be {self.port}. Use 1 to 65535, or 0 for any.")
        security = {
            "--certificate": self.certificate,
            "--private-key": self.private_key,
            "--user": self.user,
            "a password in SAGMPC_PASSWORD": self.password,
        }
        if not self.address.is_loopback:
            cause = f"--host: other machines could reach {self.address}"
            security = {"--allow-remote": "yes" * self.allow_remote, **security}
        elif any(security.values()):
            cause = "a certificate, its key and a login go together"
        else:
            return
        if lacking := [name for name, given in security.items() if not given]:
            raise InputError(f"{cause}. Give {', '.join(lacking)}.")

    @property
    def address(self) -> ipaddress.IPv4Address | ipaddress.IPv6Address:
        """No name is looked up, since it could stand for any address."""
        host = self.host.strip().lower()
        try:
            return ipaddress.ip_address("127.0.0.1" if host == "localhost" else host.strip("[]"))
        except ValueError:
            cure = "Give the IP address of one of this machine's interfaces."
            raise InputError(f"--host cannot be {quote(self.host)}. {cure}") from None

    def url(self, port: int) -> str:
        """What a client connects to."""
        host = f"[{self.address}]" if self.address.version == 6 else self.address
        return f"opc.tcp://{host}:{port}/sagmpc/"


@dataclass(frozen=True)
class Pace:
    """By the wall clock at some speed, or in lock step with a client."""

    speed: float | None = None
    lock_step: bool = False

    def __post_init__(self) -> None:
        if self.speed is not None and self.lock_step:
            raise InputError("--speed: in lock step the client sets the pace. Leave one out.")
        if self.speed is not None and not 0 < self.speed < math.inf:
            raise InputError(f"--speed cannot be {self.speed:g}. Use more than 0, or --lock-step.")
