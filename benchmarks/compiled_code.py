"""Asks whether CasADi's generated C would make a study faster. Needs `cc`.

Every function that the runs evaluate is compiled, and the same runs are timed both ways in turn.
"""

import hashlib
import subprocess
import tempfile
import time
from pathlib import Path
from typing import Any
from unittest.mock import patch

from measuring import single_threaded

STUDY, CHANGES, REPEATS = "robustness", {"draws": 2}, 3


def main() -> None:
    """Prints the ratio of CPU times, which leaves the time to compile out."""
    import casadi as ca

    import sagmpc
    from sagmpc.plant.kernel import Kernel

    libraries: dict[str, Any] = {}
    known: dict[int, tuple[Any, Any]] = {}
    compiling_s, interpreted = [], Kernel.__init__

    def compiled(function: Any, folder: Path) -> Any:
        generator = ca.CodeGenerator("model.c")
        generator.add(function)
        code = generator.dump()
        key = hashlib.sha256(code.encode()).hexdigest()
        if key not in libraries:
            library, started = folder / f"{key}.so", time.perf_counter()
            flags = ["-O1", "-ffp-contract=off", "-shared", "-fPIC", "-x", "c", "-", "-lm"]
            subprocess.run(["cc", *flags, "-o", library], input=code, text=True, check=True)
            compiling_s.append(time.perf_counter() - started)
            libraries[key] = ca.external(function.name(), str(library))
        return libraries[key]

    def timed() -> tuple[float, Any]:
        started = time.process_time()
        table = sagmpc.sweep(STUDY, CHANGES, workers=0).table
        return time.process_time() - started, table["cost"]

    with tempfile.TemporaryDirectory() as scratch:

        def external(kernel: Kernel, function: Any, matrices: Any = ()) -> None:
            if function.class_name() in ("SXFunction", "MXFunction"):
                if hash(function) not in known:
                    known[hash(function)] = function, compiled(function, Path(scratch))
                function = known[hash(function)][1]
            interpreted(kernel, function, matrices)

        plain_s, fast_s = [], []
        for _ in range(1 + REPEATS):
            seconds, costs = timed()
            plain_s.append(seconds)
            with patch.object(Kernel, "__init__", external):
                seconds, same = timed()
            fast_s.append(seconds)
    plain, fast = min(plain_s[1:]), min(fast_s[1:])
    print(
        f"{len(costs)} runs of {STUDY}: {plain:.2f} s interpreted, {fast:.2f} s compiled, "
        f"{plain / fast:.2f} times as fast, after {sum(compiling_s):.0f} s of compiling. "
        f"The costs are {'identical' if costs.equals(same) else 'different'}."
    )


if __name__ == "__main__":
    single_threaded()
    main()
