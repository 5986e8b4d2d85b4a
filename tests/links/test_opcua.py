"""Every server here is the test's own, on loopback and a free port."""

import asyncio
import math
import os
import signal
import socket
import subprocess
import sys
from contextlib import asynccontextmanager, contextmanager
from datetime import timedelta
from pathlib import Path

import numpy as np
import pytest
from asyncua import Client, ua
from asyncua.crypto import cert_gen
from asyncua.crypto.security_policies import SecurityPolicyBasic256Sha256
from cryptography.x509.oid import ExtendedKeyUsageOID

import sagmpc
from sagmpc.links.opcua.options import Access, Pace

PID = Path(__file__).parents[2] / "benchmarks" / "opcua_pid.py"
# A test run in the background would otherwise pass on its deafness to Ctrl-C.
SAGMPC = (
    "import signal; signal.signal(signal.SIGINT, signal.default_int_handler);"
    "from sagmpc.cli.main import main; main()"
)


@contextmanager
def serving(folder, *arguments, **environment):
    command = [sys.executable, "-c", SAGMPC, "serve", *map(str, arguments)]
    command += ["--port", "0", "--no-report", "--out", "served"]
    options = {"cwd": folder, "env": os.environ | environment, "text": True}
    with subprocess.Popen(command, stdout=subprocess.PIPE, **options) as server:
        try:
            address = server.stdout.readline().strip()
            assert address.startswith("opc.tcp://127.0.0.1:")
            yield server, address
        finally:
            server.kill()


def node(client, path):
    return client.get_node(f"ns=2;s={path}")


async def status_of(target, value, attribute=ua.AttributeIds.Value):
    shown = value if isinstance(value, ua.DataValue) else ua.DataValue(ua.Variant(value))
    try:
        await target.write_attribute(attribute, shown)
    except ua.UaStatusCodeError as error:
        return type(error).__name__
    return "Good"


async def refuses_bad_writes(client):
    feed, doubted = node(client, "Moves.feed_tph"), ua.StatusCode(ua.StatusCodes.BadSensorFailure)
    for target, value, status in [
        (feed, 1e6, "BadOutOfRange"),
        (feed, -1.0, "BadOutOfRange"),
        (feed, math.nan, "BadOutOfRange"),
        (feed, "180", "BadTypeMismatch"),
        (feed, [180.0], "BadTypeMismatch"),
        (feed, ua.DataValue(ua.Variant(180.0), doubted), "BadWriteNotSupported"),
        (node(client, "Readings.power_kw"), 1.0, "BadNotWritable"),
        (node(client, "Moves.feed_tph.EURange"), 1.0, "BadNotWritable"),
        (node(client, "Truth.rock_charge_pct"), 1.0, "BadNodeIdUnknown"),
        (node(client, "Clock.sample"), 5, "BadOutOfRange"),
        (node(client, "Clock.sample"), 0, "Good"),
    ]:
        assert await status_of(target, value) == status
    assert await status_of(feed, 1, ua.AttributeIds.AccessLevel) == "BadNotWritable"


def test_a_client_reads_what_run_reads_and_bad_writes_change_nothing(script, saved, tmp_path):
    async def drive(address):
        async with Client(address) as client:
            await refuses_bad_writes(client)
            power = node(client, "Readings.power_kw")
            assert (await power.read_type_definition()).Identifier == ua.ObjectIds.AnalogItemType
            unit = await (await power.get_child("0:EngineeringUnits")).read_value()
            span = await (await power.get_child("0:EURange")).read_value()
            assert (unit.DisplayName.Text, unit.UnitId) == ("kW", 4937556)
            assert span.Low < await power.read_value() < span.High
            folders = await node(client, "Mill").get_children()
            assert "Truth" not in [folder.nodeid.Identifier for folder in folders]

            meters, rows = await node(client, "Readings").get_children(), []
            for sample, moves in enumerate(script.moves):
                names = [meter.nodeid.Identifier.removeprefix("Readings.") for meter in meters]
                rows.append(dict(zip(names, await client.read_attributes(meters), strict=True)))
                if sample % 7 == 0:  # A move stands until another is written.
                    await node(client, "Moves.feed_tph").write_value(moves["feed_tph"])
                if sample < 20:
                    await node(client, "Clock").call_method("2:Step")
            assert await status_of(node(client, "Moves.feed_tph"), 150.0) == "BadInvalidState"
            return rows

    with serving(tmp_path, saved(script.scenario, "s.yaml"), "--lock-step") as (server, address):
        rows = asyncio.run(drive(address))
        assert server.wait(60) == 0
    values = [
        {name: v.Value.Value if v.StatusCode.is_good() else math.nan for name, v in row.items()}
        for row in rows
    ]
    np.testing.assert_equal(values, script.readings)
    assert rows[6]["weight_t"].StatusCode.name == "BadSensorFailure"
    stamps = [row["power_kw"].SourceTimestamp for row in rows]
    assert stamps[20] - stamps[0] == timedelta(minutes=20)
    assert sagmpc.load(tmp_path / "served").frames["opcua"].equals(script.result.frames["mine"])


def test_a_pid_in_another_process_holds_the_mill_for_8_hours_across_a_reconnect(tmp_path):
    changes = {"duration": "8 h", "estimator": "ekf"}
    flags = [f"--set={key}={value}" for key, value in changes.items()]
    with serving(tmp_path, "feed-size", "--lock-step", *flags) as (server, address):
        subprocess.run([sys.executable, PID, address], check=True, timeout=120)
        assert server.wait(60) == 0
    served = sagmpc.load(tmp_path / "served")
    alone = sagmpc.run("feed-size", changes | {"controllers": {"manual": "manual"}})
    assert served.frames["opcua"]["time_min"].iloc[-1] == 480
    assert served.table["overloads"].item() == 0
    errors = [result.table["rock_charge_pct.rms_error"].item() for result in (served, alone)]
    assert errors[0] < errors[1] / 2


@pytest.mark.skipif(os.name == "nt", reason="Windows cannot send a process Ctrl-C")
def test_time_runs_on_with_the_moves_held_and_ctrl_c_keeps_the_result(tmp_path):
    async def visit(address):
        async with Client(address) as client:
            await node(client, "Moves.feed_tph").write_value(170.0)
            left_at = await node(client, "Clock.sample").read_value()
            assert await status_of(node(client, "Clock.sample"), left_at + 1) == "BadNotWritable"
        await asyncio.sleep(0.3)
        async with Client(address) as client:
            while await node(client, "Clock.sample").read_value() < left_at + 12:
                await asyncio.sleep(0.05)
            return await node(client, "Truth.feed_tph").read_value()

    flags = ("--speed", 1200, "--show-truth", "--set", "duration=2 d")
    with serving(tmp_path, "thesis-mpc", *flags) as (server, address):
        assert asyncio.run(visit(address)) == 170
        server.send_signal(signal.SIGINT)
        assert server.wait(60) == 130
    assert sagmpc.load(tmp_path / "served").frames["opcua"]["feed_tph"].iloc[-1] == 170


@pytest.fixture
def guarded(tmp_path):
    """A server that asks for a login, and a maker of clients for it."""

    async def certify():
        uses = [ExtendedKeyUsageOID.SERVER_AUTH, ExtendedKeyUsageOID.CLIENT_AUTH]
        for side in ("server", "client", "other"):
            files = tmp_path / f"{side}.pem", tmp_path / f"{side}.der"
            await cert_gen.setup_self_signed_certificate(
                *files, f"urn:{side}", "localhost", uses, {}
            )

    async def client_for(password, side="client"):
        client = Client(address, timeout=30)
        if side:
            client.application_uri = f"urn:{side}"
            files = str(tmp_path / f"{side}.der"), str(tmp_path / f"{side}.pem")
            await client.set_security(SecurityPolicyBasic256Sha256, *files)
        if password:
            client.set_user("tester")
            client.set_password(password)
        return client

    asyncio.run(certify())
    flags = ["--certificate", "server.der", "--private-key", "server.pem", "--user", "tester"]
    with serving(tmp_path, "thesis-mpc", "--lock-step", *flags, SAGMPC_PASSWORD="grind") as started:
        server, address = started
        yield server, client_for


@asynccontextmanager
async def resuming(client, first):
    """A new channel that holds what `first` would keep for coming back after a lost connection."""
    await client.connect_sessionless()
    try:
        client.uaclient.session.restore_authentication_token(token_of(first))
        client._server_nonce, client._policy_ids = first._server_nonce, first._policy_ids
        client.security_policy.peer_certificate = first.security_policy.peer_certificate
        yield client
    finally:
        client.disconnect_socket()


def token_of(client):
    return client.uaclient.session.authentication_token


class Changes(list):
    def datachange_notification(self, node, value, data):
        self.append(value)

    async def reach(self, value):
        async with asyncio.timeout(60):
            while value not in self:
                await asyncio.sleep(0.01)


def test_with_a_certificate_a_client_must_encrypt_and_log_in(guarded, tmp_path):
    server, client_for = guarded

    async def read(password, side="client"):
        async with await client_for(password, side) as client:
            return await node(client, "Clock.sample").read_value()

    assert asyncio.run(read("grind")) == 0
    for password, side in (("grand", "client"), (None, "client"), ("grind", None)):
        with pytest.raises(ua.UaError):
            asyncio.run(read(password, side))
    server.terminate()
    assert server.wait(60) == 0 or os.name == "nt"
    assert not (tmp_path / "served").exists()


def test_a_refused_login_to_a_live_session_can_do_nothing_and_disturbs_nobody(guarded):
    client_for = guarded[1]

    async def drive():
        async with await client_for("grind") as first:
            feed, changes = node(first, "Moves.feed_tph"), Changes()
            await (await first.create_subscription(10, changes)).subscribe_data_change(feed)
            for password, side in (("grand", "client"), ("grind", None), ("grind", "other")):
                async with resuming(await client_for(None, side), first) as second:
                    with pytest.raises(ua.UaError):
                        await second.activate_session("tester", password)
                    assert await status_of(node(second, "Moves.feed_tph"), 150.0) != "Good"
                    for refused in (
                        node(second, "Clock.sample").read_value(),
                        node(second, "Clock").call_method(ua.NodeId("Clock.Step", 2)),
                        second.uaclient.protocol.send_request(ua.CloseSessionRequest()),
                        second.uaclient.register_server(
                            ua.RegisteredServer("urn:x", ServerNames=[ua.LocalizedText("x")])
                        ),
                    ):
                        with pytest.raises(ua.UaStatusCodeError):
                            await refused
                    assert await second.get_endpoints()
            await feed.write_value(170.0)
            await changes.reach(170)
            assert 150 not in changes

            with pytest.raises(ua.UaError):
                await first.activate_session("tester", "grand")
            assert await status_of(feed, 150.0) == "BadSessionNotActivated"

    asyncio.run(drive())


def test_tokens_are_random_and_a_session_moves_to_the_channel_that_logs_in(guarded):
    client_for = guarded[1]

    async def drive():
        async with await client_for("grind") as first, await client_for("grind") as other:
            tokens = [token_of(client).Identifier for client in (first, other)]
            assert [len(token) for token in tokens] == [32, 32]
            assert sum(a != b for a, b in zip(*tokens, strict=True)) > 16
            async with resuming(await client_for(None), first) as second:
                await second.activate_session("tester", "grind")
                assert await status_of(node(first, "Moves.feed_tph"), 150.0) != "Good"
                first.disconnect_socket()
                await other.get_endpoints()
                assert await status_of(node(second, "Moves.feed_tph"), 170.0) == "Good"

    asyncio.run(drive())


def test_a_deadband_counts_from_the_last_value_sent(saved, tmp_path):
    lost = {"kind": "dropout", "signal": "weight_t", "at": "2 min", "until": "4 min"}
    scenario = {"plant": "northparkes", "noise": False, "estimator": "none", "faults": [lost]}

    async def drive(address):
        async with Client(address) as client:
            feed, weight = node(client, "Moves.feed_tph"), node(client, "Readings.weight_t")
            seen = [Changes(), Changes(), Changes()]
            # The feed's range is 0 to 300 t/h.
            for changes, asked in zip(
                seen, [(feed, 3, 1), (feed, 2, 2), (weight, 3, 1)], strict=True
            ):
                subscription = await client.create_subscription(10, changes)
                await subscription.deadband_monitor(*asked)
            for value in [*range(186, 200), 250]:
                await feed.write_value(float(value))
            await feed.write_value(185.0)
            for _ in range(5):
                await node(client, "Clock").call_method("2:Step")
            await asyncio.gather(seen[0].reach(250), seen[1].reach(250), seen[2].reach(None))
            assert seen[0][:5] == pytest.approx([185, 189, 193, 197, 250])
            assert seen[1][:4] == pytest.approx([185, 192, 199, 250])
            async with asyncio.timeout(60):
                while len(seen[2]) < 3:
                    await asyncio.sleep(0.01)
            assert [value is None for value in seen[2]] == [False, True, False]
            for path, band, kind, status in [
                ("Moves.feed_tph", 101, 2, "BadDeadbandFilterInvalid"),
                ("Moves.feed_tph", -1, 1, "BadDeadbandFilterInvalid"),
                ("Clock.time_min", 1, 2, "BadDeadbandFilterInvalid"),
                ("Held.feed_tph", 1, 1, "BadFilterNotAllowed"),
            ]:
                with pytest.raises(ua.UaStatusCodeError, match=status):
                    await subscription.deadband_monitor(node(client, path), band, kind)

    with serving(tmp_path, saved(scenario, "s.yaml"), "--lock-step") as (_, address):
        asyncio.run(drive(address))


def test_a_gateway_browses_analog_items_and_writes_any_kind_of_number(tmp_path):
    async def drive(address):
        async with Client(address) as client:
            for folder, kind in (("Readings", "AnalogItemType"), ("Held", "BaseDataVariableType")):
                found = await node(client, folder).get_children_descriptions()
                kinds = {each.TypeDefinition.Identifier for each in found}
                assert kinds == {getattr(ua.ObjectIds, kind)}
            feed = node(client, "Moves.feed_tph")
            for kind, value in {"Float": 260.1, "Int16": 171, "UInt32": 172, "Int64": 173}.items():
                await feed.write_value(ua.Variant(value, ua.VariantType[kind]))
                shown = (await feed.read_data_value()).Value
                assert (shown.Value, shown.VariantType) == (value, ua.VariantType.Double)
            assert await status_of(feed, True) == "BadTypeMismatch"
            assert await status_of(feed, 261) == "BadOutOfRange"

    flags = ("--lock-step", "--set", "limits.feed_tph.max=260.1")
    with serving(tmp_path, "thesis-mpc", *flags) as (_, address):
        asyncio.run(drive(address))


@pytest.mark.parametrize(
    "left_out", ["allow_remote", "certificate", "private_key", "user", "password"]
)
def test_any_other_address_needs_a_flag_a_certificate_and_a_login(left_out):
    # These options open no socket.
    whole = {"allow_remote": True, "certificate": "a", "private_key": "b", "user": "c"}
    whole |= {"password": "d", "host": "0.0.0.0"}
    assert not Access(**whole).address.is_loopback
    with pytest.raises(sagmpc.InputError, match=f"(?i){left_out.replace('_', '-')}"):
        Access(**{key: value for key, value in whole.items() if key != left_out})


def test_options_that_make_no_sense_are_refused():
    assert Access().address.is_loopback
    for make in (
        lambda: Access(""),
        lambda: Access(port=-1),
        lambda: Pace(0),
        lambda: Pace(2, True),
    ):
        with pytest.raises(sagmpc.InputError):
            make()


def test_a_port_in_use_is_one_line(command):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        status, _, errors = command("serve", "thesis-mpc", "--port", taken.getsockname()[1])
    assert (status, errors.count("\n")) == (1, 1)
    assert "another --port" in errors
