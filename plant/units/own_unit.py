"""A unit whose equations are a user's function."""

from collections.abc import Sequence
from typing import Any, Literal, Self

from pydantic import Field, PrivateAttr, model_validator

from ...core.errors import FieldError, Keys
from ..own_code import CODE_NAME, OwnFunction, own_function, permission
from ..stream import Stream
from .unit import Names, Unit, UnitBuilder


class PythonUnit(Unit):
    """Your own unit. A file that has one is read only with `--allow-code`."""

    type: Literal["python"]
    """The kind of unit."""
    object: str = Field(pattern=CODE_NAME)
    """Its function, as `module:name`. The flowsheet's folder is searched first."""
    products: Names
    """The streams that leave, in the order in which the function returns them."""
    options: dict[str, Any] = {}
    """Keyword arguments to call it with. `inputs` and `design` can set its numbers."""

    _function: OwnFunction = PrivateAttr()

    @model_validator(mode="after")
    def _found(self) -> Self:
        unread = permission().describing
        self._function = (
            OwnFunction(self.object) if unread else own_function(self.object, ("object",))
        )
        return self

    @property
    def function(self) -> OwnFunction:
        """What `object` names."""
        return self._function

    def outlets(self) -> dict[Keys, str]:
        return {("products", i): name for i, name in enumerate(self.products)}

    def run(self, build: UnitBuilder, feed: Stream) -> Sequence[Stream]:
        own, keys = self._function, ("object",)
        given = own(keys, build, feed, **self.options)
        products = given if isinstance(given, list | tuple) else [given]
        if len(products) != len(self.products) or not all(isinstance(p, Stream) for p in products):
            cause = f"{own.name} must return one stream for each of {', '.join(self.products)}."
            raise FieldError(keys, f"{cause} Make them from its feed.")
        for product in products:
            own.checked(keys, product.column, feed.column.shape, "ore by size class, then water")
        for name, value in build.results.items():
            own.checked(keys, value, (1, 1), f"the output {name}")
        if not all(build.plant.has_rate(symbol) for _, symbol in build.declared):
            cure = "Call unit.accumulate for its contents."
            raise FieldError(keys, f"{own.name} holds something that never changes. {cure}")
        return products
