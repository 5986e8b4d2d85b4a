"""A PI controller that knows the mill only through OPC UA. It imports nothing of sagmpc.

    sagmpc serve feed-size --lock-step
    python benchmarks/opcua_pid.py opc.tcp://127.0.0.1:4840/sagmpc/

It holds the estimated rock charge by the feed. Half way it drops its connection without a word,
as a pulled cable would, and connects again.
"""

import asyncio
import contextlib
import sys
from dataclasses import dataclass
from typing import Any

from asyncua import Client, ua

MOVE, HOLD = "feed_tph", "rock_charge_pct"
GAIN, INTEGRAL_MIN, DROP_AT_SAMPLE = 15.0, 30.0, 240


@dataclass
class Pi:
    """In velocity form, so that it takes over from wherever the move stands."""

    last_error: float = 0.0

    async def step(self, client: Client) -> bool:
        """Make one sample's move, and say whether there are more."""

        def node(path: str) -> Any:
            return client.get_node(f"ns=2;s={path}")

        clock = ["Clock.finished", "Clock.sample", "Clock.sample_min"]
        paths = [*clock, f"Setpoints.{HOLD}", f"Estimates.{HOLD}", f"Moves.{MOVE}"]
        values = await client.read_values(
            [node(path) for path in [*paths, f"Moves.{MOVE}.EURange"]]
        )
        finished, sample, sample_min, setpoint, value, move, span = values
        if finished:
            return False
        error = setpoint - value
        move += GAIN * (error - self.last_error + error * sample_min / INTEGRAL_MIN)
        self.last_error = error
        await node(f"Moves.{MOVE}").write_value(min(max(move, span.Low), span.High))
        await node("Clock.sample").write_value(sample + 1, ua.VariantType.Int32)
        return True


async def main(address: str) -> None:
    """Control to the end of the scenario."""
    controller, first = Pi(), Client(address)
    await first.connect()
    for _ in range(DROP_AT_SAMPLE):
        await controller.step(first)
    first.disconnect_socket()
    with contextlib.suppress(Exception):
        await first.disconnect()
    async with Client(address) as second:
        while await controller.step(second):
            pass


if __name__ == "__main__":
    asyncio.run(main(sys.argv[1]))
