"""The OPC UA server: its security, the writes that it takes, and its clock.

Status codes follow the Write service of OPC 10000-4.
"""

import asyncio
import hmac
import math
import time
from collections.abc import Awaitable, Callable
from datetime import UTC, datetime
from importlib.metadata import version
from pathlib import Path
from typing import Any

from asyncua import ua
from asyncua.crypto.permission_rules import User, UserRole
from cryptography import x509

from ..._simulation import Simulation
from ...core.errors import InputError, SagmpcError
from ...core.loop_interface import Bound
from .channels import GuardedServer
from .deadbands import filter_by_the_standard
from .nodes import MillNodes
from .options import Access, Pace

_POLL_S = 0.05
_FLOAT_ROUNDING = 2**-23
_ENCRYPTED = [
    ua.SecurityPolicyType.Basic256Sha256_SignAndEncrypt,
    ua.SecurityPolicyType.Aes128Sha256RsaOaep_SignAndEncrypt,
    ua.SecurityPolicyType.Aes256Sha256RsaPss_SignAndEncrypt,
]


class MillServer:
    """A written move stands until the next is written, whatever becomes of its client."""

    def __init__(
        self, simulation: Simulation, access: Access, pace: Pace, *, show_truth: bool
    ) -> None:
        self._simulation, self._access, self._pace = simulation, access, pace
        self._show_truth, self._stopping = show_truth, False
        self._written: dict[str, float] = {}
        self._failure: Exception | None = None
        self._stepping = asyncio.Lock()

    def stop(self) -> None:
        """Ask it to stop. Any thread may."""
        self._stopping = True

    async def run(self, ready: Callable[[str], None]) -> None:
        """Serve until stopped, or until the scenario has ended and no client is left."""
        server = await self._made()
        try:
            await server.start()
        except OSError as error:
            cause = f"cannot listen at {self._access.url(self._access.port)} ({error.strerror})."
            raise SagmpcError(f"{cause} Choose another --port or --host.") from None
        try:
            ready(self._access.url(server.bserver.port))
            await self._keep_time(server)
        finally:
            await server.stop()
        if self._failure is not None:
            raise self._failure

    async def _made(self) -> Any:
        access = self._access
        server: Any = GuardedServer(user_manager=_Login(access))
        await server.init()
        filter_by_the_standard(server)
        server.set_endpoint(access.url(access.port))
        server.set_server_name("sagmpc simulated mill")
        server.application_type, server.product_uri = ua.ApplicationType.Server, "urn:sagmpc"
        product = ("urn:sagmpc", "sagmpc", server.name, version("sagmpc"), "0")
        await server.set_build_info(*product, datetime.now(UTC))
        await server.set_application_uri(await _secure(server, access))
        self._nodes = MillNodes(server, self._simulation, show_truth=self._show_truth)
        await self._nodes.build()
        if self._pace.lock_step:
            await self._nodes.add_step(self._step_method)
        # asyncua's hooks on a write can refuse only a whole request, and not one of its values.
        service = server.iserver.attribute_service
        service.write = self._guarded(service.write, server.iserver.aspace)
        return server

    async def _keep_time(self, server: Any) -> None:
        simulation = self._simulation
        period_s = 60 * simulation.setup.sample_min / (self._pace.speed or 1)
        due = time.monotonic() + period_s
        while not self._stopping and (not simulation.done or server.bserver.clients):
            wait_s = _POLL_S if self._pace.lock_step or simulation.done else due - time.monotonic()
            await asyncio.sleep(min(max(wait_s, 0), _POLL_S))
            if wait_s <= 0:
                await self._advance(simulation.sample + 1)
                # After a stall it does not race to catch up, which no client could follow.
                due = max(due + period_s, time.monotonic() + period_s / 2)

    async def _advance(self, sample: int) -> int:
        """Go to the next sample. Asking for the present one does nothing, so a retry is safe."""
        async with self._stepping:
            if sample == self._simulation.sample:
                return int(ua.StatusCodes.Good)
            if self._simulation.done or self._stopping:
                return int(ua.StatusCodes.BadInvalidState)
            if sample != self._simulation.sample + 1:
                return int(ua.StatusCodes.BadOutOfRange)
            try:
                self._simulation.step(self._written)
            except Exception as error:  # raised again once the server has closed
                self._failure, self._stopping = error, True
                return int(ua.StatusCodes.BadInternalError)
            await self._nodes.publish(self._written)
            return int(ua.StatusCodes.Good)

    async def _step_method(self, parent: Any, *arguments: Any) -> Any:
        if arguments:
            return ua.StatusCode(ua.StatusCodes.BadTooManyArguments)
        return ua.StatusCode(await self._advance(self._simulation.sample + 1))

    def _guarded(self, write: Callable[..., Awaitable[Any]], known: Any) -> Any:
        async def guarded(request: Any, user: Any = None) -> Any:
            if user is None or user.role == UserRole.Admin:  # the server itself; no client is one
                return await write(request)
            return [
                ua.StatusCode(
                    await self._take(item)
                    if item.NodeId in known
                    else ua.StatusCodes.BadNodeIdUnknown
                )
                for item in request.NodesToWrite
            ]

        return guarded

    async def _take(self, item: Any) -> Any:
        """Act on one value of a client's write, and give its status."""
        codes, nodes, situation = ua.StatusCodes, self._nodes, self._simulation.situation
        name = next((n for n in situation.moves if item.NodeId == nodes.id(f"Moves.{n}")), None)
        clock = self._pace.lock_step and item.NodeId == nodes.id("Clock.sample")
        if item.AttributeId != ua.AttributeIds.Value or not (name or clock):
            return codes.BadNotWritable
        if item.IndexRange:
            return codes.BadWriteNotSupported
        if item.Value.StatusCode is not None and not item.Value.StatusCode.is_good():
            return codes.BadWriteNotSupported
        given = item.Value.Value
        if given is None or isinstance(given.Value, list):
            return codes.BadTypeMismatch
        if name is None:
            whole = type(given.Value) is int
            return await self._advance(given.Value) if whole else codes.BadTypeMismatch
        # A DCS gateway writes a Float or an integer, whatever the node's type.
        if type(given.Value) not in (int, float):
            return codes.BadTypeMismatch
        signal = self._simulation.setup.plant.signals[name]
        bound = situation.limits.get(name, Bound(signal.low, signal.high))
        value = min(max(float(given.Value), bound.low), bound.high)
        # The Float nearest to a limit may lie just beyond it.
        rounding = _FLOAT_ROUNDING if given.VariantType == ua.VariantType.Float else 0
        if not (math.isfinite(value) and math.isclose(value, given.Value, rel_tol=rounding)):
            return codes.BadOutOfRange
        if self._simulation.done:
            return codes.BadInvalidState
        self._written[name] = value
        await nodes.show(f"Moves.{name}", value)
        return codes.Good


class _Login:
    """Takes the place of asyncua's own, under which the name "admin" may rebuild the server."""

    def __init__(self, access: Access) -> None:
        self._access = access

    def get_user(
        self,
        iserver: Any,
        username: str | None = None,
        password: str | None = None,
        certificate: Any = None,
    ) -> Any:
        access = self._access
        pairs = ((username, access.user), (password, access.password))
        same = [hmac.compare_digest((a or "").encode(), (b or "").encode()) for a, b in pairs]
        # A channel without a certificate is not encrypted, and is good only for discovery.
        if access.user and not (all(same) and certificate):
            return None
        return User(role=UserRole.User, name=username)


async def _secure(server: Any, access: Access) -> str:
    """Set the policies, and give the application's URI, which a certificate must match."""
    if access.certificate is None or access.private_key is None:
        server.set_security_policy([ua.SecurityPolicyType.NoSecurity])
        server.set_identity_tokens([ua.AnonymousIdentityToken])
        return "urn:sagmpc:server"
    for flag, path, load in (
        ("--certificate", access.certificate, server.load_certificate),
        ("--private-key", access.private_key, server.load_private_key),
    ):
        try:
            content = Path(path).read_bytes()
            await load(content, format="pem" if b"-----BEGIN" in content else "der")
        except (OSError, ValueError, TypeError) as error:
            cause = getattr(error, "strerror", None) or "it is not PEM or DER without a passphrase"
            raise InputError(f"{flag} {path}: {cause}. Name another file.") from None
    certificate, key = server.iserver.certificate, server.iserver.private_key
    if certificate.public_key() != key.public_key() or not hasattr(key, "decrypt"):
        raise InputError("--private-key: it is not the certificate's RSA key. Name that one.")
    server.set_security_policy(_ENCRYPTED)
    server.set_identity_tokens([ua.UserNameIdentityToken])
    names = [
        e.value for e in certificate.extensions if isinstance(e.value, x509.SubjectAlternativeName)
    ]
    uris = [
        uri for each in names for uri in each.get_values_for_type(x509.UniformResourceIdentifier)
    ]
    return str(uris[0]) if uris else "urn:sagmpc:server"
