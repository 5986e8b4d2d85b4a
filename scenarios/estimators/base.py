"""All that the rest of the product asks of a type of estimator."""

from abc import abstractmethod
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, ClassVar

from ...core.loop_interface import Estimate, Estimator
from ...core.schema import Schema
from ..briefing import Briefing
from ..distributions import Range

Truth = Callable[[], Estimate]


class EstimatorKind(Schema):
    """A subclass adds a literal `type` and its settings, and makes the estimator."""

    if TYPE_CHECKING:
        type: Any = None

    sees_truth: ClassVar[bool] = False

    @abstractmethod
    def make(self, briefing: Briefing, truth: Truth | None) -> Estimator:
        """A fresh estimator, which `copy.deepcopy` can copy. `truth` comes with `sees_truth`."""

    def usual_ranges(self) -> dict[str, Range]:
        """What `tune` searches unless told, by key."""
        return {}
