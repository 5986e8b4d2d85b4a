"""The DataChangeFilter of OPC 10000-4, with the percent deadband of OPC 10000-8.

asyncua measures a change from the last sample. The standard measures it from the last value sent,
or else a slow drift is never reported.
"""

from typing import Any

from asyncua import ua
from asyncua.server.monitored_item_service import MonitoredItemService
from asyncua.ua.uaprotocol_auto import DataChangeFilter  # A request decodes to this, not to ua's.

_NUMBERS = range(ua.ObjectIds.SByte, ua.ObjectIds.Double + 1)


def filter_by_the_standard(server: Any) -> None:
    """Have every subscription that is made from now on use `_Items`."""
    service = server.iserver.subscription_service
    create = service.create_subscription

    async def created(*arguments: Any, **options: Any) -> Any:
        result = await create(*arguments, **options)
        subscription = service.subscriptions[result.SubscriptionId]
        subscription.monitored_item_srv = _Items(subscription, service.aspace)
        return result

    service.create_subscription = created


class _Items(MonitoredItemService):  # type: ignore[misc]
    """An item's `mvalue` holds the last value sent."""

    async def _create_data_change_monitored_item(self, params: Any, *more: Any) -> Any:
        """From asyncua 2.2 on, `more` is the check of the user's right to read."""
        if refusal := self._refusal(params.ItemToMonitor, params.RequestedParameters.Filter):
            return ua.MonitoredItemCreateResult(StatusCode=ua.StatusCode(refusal))
        return await super()._create_data_change_monitored_item(params, *more)

    def _modify_monitored_item(self, params: Any) -> Any:
        item, refusal = self._monitored_items.get(params.MonitoredItemId), None
        if item is None:
            refusal = ua.StatusCodes.BadMonitoredItemIdInvalid
        elif item.callback_handle is not None:
            refusal = self._refusal(item.read_value_id, params.RequestedParameters.Filter)
        if refusal:
            return ua.MonitoredItemModifyResult(StatusCode=ua.StatusCode(refusal))
        return super()._modify_monitored_item(params)

    async def trigger_datachange(self, handle: int, nodeid: Any, attr: Any) -> None:
        """An item that is new, or enabled again, sends its value whatever it is."""
        self._monitored_items[self._monitored_datachange[handle]].mvalue.current_dvalue = None
        await super().trigger_datachange(handle, nodeid, attr)

    async def datachange_callback(self, handle: int, value: Any, error: Any = None) -> None:
        """Send a new value if it passes the item's filter."""
        if error:
            await self.trigger_statuschange(error)
            return
        number = self._monitored_datachange[handle]
        item = self._monitored_items[number]
        if item.mode != ua.MonitoringMode.Disabled and self._passes(item, value):
            item.mvalue.set_current_datavalue(value)
            event = ua.MonitoredItemNotification(ClientHandle=item.client_handle, Value=value)
            await self.isub.enqueue_datachange_event(number, event, item.queue_size)

    def _passes(self, item: Any, new: Any) -> bool:
        sent, asked = item.mvalue.current_dvalue, item.filter
        if sent is None or sent.StatusCode != new.StatusCode:
            return True
        if not isinstance(asked, DataChangeFilter):
            return bool(sent.Value != new.Value)
        if asked.Trigger == ua.DataChangeTrigger.Status:
            return False
        if asked.DeadbandType == ua.DeadbandType.None_:
            timed = asked.Trigger == ua.DataChangeTrigger.StatusValueTimestamp
            later = timed and sent.SourceTimestamp != new.SourceTimestamp
            return bool(sent.Value != new.Value or later)
        before, now = sent.Value.Value, new.Value.Value
        if not (isinstance(before, int | float) and isinstance(now, int | float)):
            return bool(before != now)
        band = asked.DeadbandValue
        if asked.DeadbandType == ua.DeadbandType.Percent:
            span = self._range(item.read_value_id.NodeId)
            band *= (span.High - span.Low) / 100
        return bool(abs(now - before) > band)

    def _refusal(self, target: Any, asked: Any) -> int | None:
        """The status for a filter that cannot be honoured."""
        codes = ua.StatusCodes
        if not asked or target.NodeId not in self.aspace:
            return None
        if not isinstance(asked, DataChangeFilter):
            return int(codes.BadMonitoredItemFilterUnsupported)
        if target.AttributeId != ua.AttributeIds.Value:
            return int(codes.BadFilterNotAllowed)
        if asked.DeadbandType == ua.DeadbandType.None_:
            return None
        kind = self._value(target.NodeId, ua.AttributeIds.DataType)
        if kind is None or kind.NamespaceIndex or kind.Identifier not in _NUMBERS:
            return int(codes.BadFilterNotAllowed)
        if asked.DeadbandType == ua.DeadbandType.Percent:
            valid = 0 <= asked.DeadbandValue <= 100 and self._range(target.NodeId) is not None
        else:
            valid = asked.DeadbandType == ua.DeadbandType.Absolute and asked.DeadbandValue >= 0
        return None if valid else int(codes.BadDeadbandFilterInvalid)

    def _range(self, node: Any) -> Any:
        references = self.aspace[node].references
        found = (r.NodeId for r in references if r.IsForward and r.BrowseName.Name == "EURange")
        return next((self._value(each, ua.AttributeIds.Value) for each in found), None)

    def _value(self, node: Any, attribute: Any) -> Any:
        return getattr(self.aspace.read_attribute_value(node, attribute).Value, "Value", None)
