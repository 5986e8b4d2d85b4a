"""`sagmpc.allow_code`."""

from contextlib import AbstractContextManager

from .plant.own_code import permit


def allow_code() -> AbstractContextManager[None]:
    """Within this `with` block, any function may import the code that a plant file names."""
    return permit(allowed=True)
