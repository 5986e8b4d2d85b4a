"""`sagmpc.Simulation`."""

from ._run import Result
from .harness.loop.simulation import ExternalLoop


class Simulation(ExternalLoop):
    """A scenario in your own loop: `reset()`, `step(moves)`, `done`, `copy()` and `result()`.

    It has the plant, instruments, estimator and actuators of `run`, and none of the scenario's
    controllers. `situation` is what `step` last gave, and `truth` is for scoring.

    Args:
        scenario: A path, a shipped name, or a mapping laid out like a scenario file.
        overrides: Values by dotted key, as `--set` takes them.
        estimator: Your own object in place of the scenario's. Each reset starts from a copy.
        allow_code: Whether the scenario may import the Python code that it names.
    """

    def result(self) -> Result:
        """The run so far, as `run` gives it. You may go on stepping afterwards."""
        return Result(**vars(self.outcome()))
