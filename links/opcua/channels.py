"""Keeps a channel that has not logged in to discovery, as OPC 10000-4 asks of the Session services.

asyncua binds a channel to the session that a token names before it checks the login, leaves it
bound if the login is refused, and counts its tokens up from 1000.
"""

import secrets
from typing import Any

from asyncua import Server, ua
from asyncua.common.utils import ServiceError
from asyncua.server.binary_server_asyncio import BinaryServer, OPCUAProtocol
from asyncua.server.uaprocessor import UaProcessor

from ...core.errors import SagmpcError

_TOKEN_BYTES = 32


def _requests(*services: str) -> set[Any]:
    return {
        ua.NodeId(getattr(ua.ObjectIds, f"{service}Request_Encoding_DefaultBinary"))
        for service in services
    }


_DISCOVERY = _requests("GetEndpoints", "FindServers", "CloseSecureChannel")
_REGISTRATION = _requests("RegisterServer", "RegisterServer2")
_CREATE, _ACTIVATE, _CLOSE = (_requests(f"{s}Session") for s in ("Create", "Activate", "Close"))


class GuardedServer(Server):  # type: ignore[misc]
    """asyncua's server, with a `_Channel` for each connection."""

    async def start(self) -> None:
        """Listen. No connection is ever served by asyncua's own processor."""
        if not hasattr(UaProcessor, "_process_message"):
            cure = 'Install one that can: pip install "asyncua==2.1.*".'
            raise SagmpcError(f"With this version of asyncua the login cannot be enforced. {cure}")
        iserver, create = self.iserver, self.iserver.create_session

        def with_random_token(*arguments: Any, **options: Any) -> Any:
            session = create(*arguments, **options)
            iserver.unregister_external_session(session)
            session.auth_token = ua.ByteStringNodeId(secrets.token_bytes(_TOKEN_BYTES))
            iserver.register_external_session(session)
            return session

        iserver.create_session = with_random_token
        await self._setup_server_nodes()
        await iserver.start()
        self.bserver = _Listener(iserver, *self._get_bind_socket_info(), self.limits)
        self.bserver.set_policies(self._policies)
        try:
            await self.bserver.start()
        except OSError:
            await iserver.stop()
            raise


class _Listener(BinaryServer):  # type: ignore[misc]
    def _make_protocol(self) -> Any:
        return _Connection(
            self.iserver, self._policies, self.clients, self.closing_tasks, self.limits
        )


class _Connection(OPCUAProtocol):  # type: ignore[misc]
    processor: Any

    def connection_made(self, transport: Any) -> None:
        super().connection_made(transport)
        if self.processor is not None:
            self.processor = _Channel(self.iserver, transport, self.limits)
            self.processor.set_policies(self.policies)


class _Channel(UaProcessor):  # type: ignore[misc]
    """A session belongs to one channel: that which made it, or last logged in to it."""

    session: Any
    _logged_in = False

    async def _process_message(self, service: Any, header: Any, sequence: Any, body: Any) -> Any:
        codes, request = ua.StatusCodes, (service, header, sequence, body)
        if service in _DISCOVERY:
            return await super()._process_message(*request)
        if service in _REGISTRATION:
            raise ServiceError(codes.BadServiceUnsupported)
        # asyncua opens a plain channel whatever the endpoints say, since discovery needs one.
        if self.iserver.certificate is not None and not self._certificate:
            raise ServiceError(codes.BadSecurityModeInsufficient)
        if service in _CREATE:
            self._logged_in = False
            answer = await super()._process_message(*request)
            self.session.channel = self
            return answer
        session = self.iserver.lookup_external_session(header.AuthenticationToken)
        if service in _ACTIVATE:
            return await self._activate(session, request)
        if session is None or session is not self.session:
            raise ServiceError(codes.BadSessionIdInvalid)
        if not (self._logged_in or service in _CLOSE):
            raise ServiceError(codes.BadSessionNotActivated)
        return await super()._process_message(*request)

    @property
    def _certificate(self) -> bytes | None:
        certificate: bytes | None = self._connection.security_policy.peer_certificate
        return certificate

    async def _activate(self, session: Any, request: tuple[Any, ...]) -> Any:
        """Log in, or take a live session over after a lost connection. A refusal moves nothing."""
        self._logged_in = False
        if session is None or self.session not in (None, session):
            raise ServiceError(ua.StatusCodes.BadSessionIdInvalid)
        owner = session.channel
        if owner is not self and not (
            session.is_activated() and owner._certificate == self._certificate
        ):
            raise ServiceError(ua.StatusCodes.BadSecurityChecksFailed)
        routes = [
            (subscription, subscription.pub_result_callback, subscription.pub_request_callback)
            for subscription in self.iserver.subscription_service.subscriptions.values()
        ]
        try:
            answer = await super()._process_message(*request)
        except BaseException:
            if owner is not self:
                self._release()
            for subscription, result, asked in routes:
                subscription.pub_result_callback, subscription.pub_request_callback = result, asked
            raise
        if owner is not self and owner.session is session:
            owner._release()
        session.channel, self._logged_in = self, True
        return answer

    def _release(self) -> None:
        """Let go of the session, so that the end of this channel does not close it."""
        self.session, self._logged_in = None, False
        if self._session_watchdog_task is not None:
            self._session_watchdog_task.cancel()
        self._session_watchdog_task: Any = None
