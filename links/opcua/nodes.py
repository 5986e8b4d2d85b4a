"""The server's address space: a folder for each kind of value, and a node for each signal."""

import math
from collections.abc import Mapping
from datetime import UTC, datetime, timedelta
from typing import Any

from asyncua import Server, ua

from ..._simulation import Simulation
from ...core.signals import Signal

NAMESPACE = "urn:sagmpc:mill"
_UNITS_URI = "http://www.opcfoundation.org/UA/units/un/cefact"
# UNECE Recommendation 20. Any other unit has its name alone.
_UNIT_CODES = {
    "%": "P1", "kW": "KWT", "kPa": "KPA", "m": "MTR", "mm": "MMT", "m³": "MTQ", "m³/h": "MQH",
    "min": "MIN", "t": "TNE", "t/h": "E18",
}  # fmt: skip


class MillNodes:
    """A node's identifier is `Folder.signal`, and its source time stamp is simulated time."""

    def __init__(self, server: Server, simulation: Simulation, *, show_truth: bool) -> None:
        self._server, self._simulation, self._show_truth = server, simulation, show_truth
        self._folders: dict[str, Any] = {}
        self._made: set[str] = set()
        self._usual = simulation.setup.model.signals()
        self._epoch = datetime.now(UTC).replace(second=0, microsecond=0)

    async def build(self) -> None:
        """Make the nodes, with their first values."""
        self.index = await self._server.register_namespace(NAMESPACE)
        self._mill = await self._server.nodes.objects.add_object(*self._named("Mill"))
        await self._describe(self._mill, f"Simulated: {self._simulation.setup.scenario.title}")
        await self.publish({})
        for name in self._simulation.situation.moves:
            await self._server.get_node(self.id(f"Moves.{name}")).set_writable()

    def id(self, path: str) -> Any:
        """The NodeId of `Folder.name`."""
        return ua.NodeId(path, self.index)

    async def add_step(self, step: Any) -> None:
        """The two ways in which a client ends a sample."""
        await self._folders["Clock"].add_method(*self._named("Clock.Step"), step, [], [])
        await self._server.get_node(self.id("Clock.sample")).set_writable()

    async def publish(self, written: Mapping[str, float]) -> None:
        """Show the present sample. `Clock.sample` changes last, so a client can wait on it."""
        simulation, now = self._simulation, self._simulation.situation
        folders: dict[str, Mapping[str, float | bool]] = {
            "Readings": now.readings,
            "Moves": {**now.moves, **written},
            "Held": {name: name in now.held for name in now.moves},
            "Setpoints": now.setpoints,
            "Estimates": now.estimate.values,
            "Sigmas": now.estimate.sigmas,
            "Truth": simulation.truth if self._show_truth else {},
            "Clock": {
                "time_min": now.time_min,
                "sample_min": simulation.setup.sample_min,
                "finished": simulation.done,
            },
        }
        for folder, values in folders.items():
            for name, value in values.items():
                await self.show(
                    f"{folder}.{name}", value if isinstance(value, bool) else float(value)
                )
        await self.show("Clock.sample", simulation.sample)

    async def show(self, path: str, value: float | bool) -> None:
        """Set one node. What is not a number has bad quality, and no value."""
        if path not in self._made:
            await self._make(path, value)
        status = ua.StatusCodes.Good
        if not math.isfinite(value):
            lost = path.startswith("Readings.")
            status = ua.StatusCodes.BadSensorFailure if lost else ua.StatusCodes.BadNoData
        stamp = self._epoch + timedelta(minutes=self._simulation.situation.time_min)
        shown = ua.DataValue(
            _variant(value), ua.StatusCode(status), stamp, ServerTimestamp=datetime.now(UTC)
        )
        await self._server.write_attribute_value(self.id(path), shown)

    async def _make(self, path: str, value: float | bool) -> None:
        folder, _, name = path.partition(".")
        if folder not in self._folders:
            self._folders[folder] = await self._mill.add_folder(*self._named(folder))
        signal = None if folder == "Clock" else self._simulation.setup.plant.signals.get(name)
        analog = signal is not None and folder != "Held"
        node = await self._add_variable(self._folders[folder], path, _variant(value), analog=analog)
        self._made.add(path)
        if signal is None:
            return
        await self._describe(node, signal.label)
        if not analog:
            return
        code = _UNIT_CODES.get(signal.unit)
        unit = ua.EUInformation(
            NamespaceUri=_UNITS_URI,
            UnitId=int.from_bytes(code.encode()) if code else -1,
            DisplayName=ua.LocalizedText(signal.unit),
            Description=ua.LocalizedText(signal.unit),
        )
        span = ua.Range(*self._span(folder, signal))
        for key, content in (("EngineeringUnits", unit), ("EURange", span)):
            await node.add_property(self.id(f"{path}.{key}"), ua.QualifiedName(key, 0), content)

    async def _add_variable(self, folder: Any, path: str, value: Any, *, analog: bool) -> Any:
        """A browse gives the type that a node was made with, so it cannot be changed later."""
        identifier, name = self._named(path)
        label, readable = ua.LocalizedText(name.Name), ua.AccessLevel.CurrentRead.mask
        kind = ua.ObjectIds.AnalogItemType if analog else ua.ObjectIds.BaseDataVariableType
        item = ua.AddNodesItem(
            ParentNodeId=folder.nodeid,
            ReferenceTypeId=ua.NodeId(ua.ObjectIds.HasComponent),
            RequestedNewNodeId=identifier,
            BrowseName=name,
            NodeClass=ua.NodeClass.Variable,
            TypeDefinition=ua.NodeId(kind),
        )
        item.NodeAttributes = ua.VariableAttributes(
            DisplayName=label,
            Description=label,
            Value=value,
            DataType=ua.NodeId(value.VariantType.value),
            ValueRank=ua.ValueRank.Scalar,
            ArrayDimensions=None,
            AccessLevel=readable,
            UserAccessLevel=readable,
        )
        (added,) = await folder.session.add_nodes([item])
        added.StatusCode.check()
        return self._server.get_node(identifier)

    def _span(self, folder: str, signal: Signal) -> tuple[float, float]:
        """A move's limits; else a range for a display, from the model and never the truth."""
        limit = self._simulation.setup.demands.limits.get(signal.name)
        if folder == "Moves" and limit and math.isfinite(limit.high.max() - limit.low.min()):
            return float(limit.low.min()), float(limit.high.max())
        usual = self._usual.get(signal.name, 0.0)
        size = max(abs(usual), 50 * signal.scale)
        if folder == "Sigmas":
            return 0.0, size
        low = max(signal.low, usual - size, 0.0 if usual > 0 else -math.inf)
        return float(low), float(min(signal.high, 1 if signal.switch else usual + size))

    def _named(self, path: str) -> tuple[Any, Any]:
        return self.id(path), ua.QualifiedName(path.split(".", 1)[-1], self.index)

    async def _describe(self, node: Any, text: str) -> None:
        described = ua.DataValue(ua.Variant(ua.LocalizedText(text)))
        await node.write_attribute(ua.AttributeIds.Description, described)


def _variant(value: float | bool) -> Any:
    kinds = {bool: ua.VariantType.Boolean, int: ua.VariantType.Int32, float: ua.VariantType.Double}
    return ua.Variant(value, kinds[type(value)])
