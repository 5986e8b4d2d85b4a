"""The mill in other tools: Gymnasium, OPC UA and FMI. Importing this registers `sagmpc/Mill-v0`."""

from importlib.util import find_spec

if find_spec("gymnasium") is not None:
    import gymnasium

    gymnasium.register("sagmpc/Mill-v0", entry_point=f"{__name__}.environment:MillEnv")
