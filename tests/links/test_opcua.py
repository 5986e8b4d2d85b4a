"""Every server here is the test's own, on loopback and a free port."""

import asyncio
import math
import os
import signal
import socket
import subprocess
import sys
from contextlib import contextmanager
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


def test_with_a_certificate_a_client_must_encrypt_and_log_in(tmp_path):
    async def certify():
        uses = [ExtendedKeyUsageOID.SERVER_AUTH, ExtendedKeyUsageOID.CLIENT_AUTH]
        for side in ("server", "client"):
            files = tmp_path / f"{side}.pem", tmp_path / f"{side}.der"
            await cert_gen.setup_self_signed_certificate(
                *files, f"urn:{side}", "localhost", uses, {}
            )

    async def read(address, password, *, encrypted=True):
        client = Client(address, timeout=30)
        client.application_uri = "urn:client"
        if encrypted:
            files = str(tmp_path / "client.der"), str(tmp_path / "client.pem")
            await client.set_security(SecurityPolicyBasic256Sha256, *files)
        if password:
            client.set_user("tester")
            client.set_password(password)
        async with client:
            return await node(client, "Clock.sample").read_value()

    asyncio.run(certify())
    flags = ["--certificate", "server.der", "--private-key", "server.pem", "--user", "tester"]
    with serving(tmp_path, "thesis-mpc", "--lock-step", *flags, SAGMPC_PASSWORD="grind") as started:
        server, address = started
        assert asyncio.run(read(address, "grind")) == 0
        for password, encrypted in (("grand", True), (None, True), ("grind", False)):
            with pytest.raises(ua.UaError):
                asyncio.run(read(address, password, encrypted=encrypted))
        server.terminate()
        assert server.wait(60) == 0 or os.name == "nt"
    assert not (tmp_path / "served").exists()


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
