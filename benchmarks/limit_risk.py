"""How often the default MPC passes a limit that has `risk: 2 %`, while it presses on that limit.

The sites are simulated. Run with: python benchmarks/limit_risk.py [SEEDS [FIRST]]
"""

import sys

import numpy as np

import sagmpc

LIMITS = {
    "northparkes": {"power_kw": 2900, "scats_tph": 65},
    "large-mill": {"power_kw": 12200, "scats_tph": 500},
}
SETTLED_MIN = 60
"""A site may start far past the limit, or far from it."""


def share_over_pct(mill: str, signal: str, seed: int) -> float:
    scenario = {
        "plant": f"{mill}-two-ores",
        "model": mill,
        "site": "typical",
        "duration": "5 h",
        "seed": seed,
        "maximise": "feed_tph",
        "limits": {signal: {"max": LIMITS[mill][signal], "risk": "2 %"}},
        "controllers": {"mpc": "nmpc"},
    }
    frame = sagmpc.run(scenario).frames["mpc"].query(f"time_min >= {SETTLED_MIN}")
    return 100 * float((frame[signal] > LIMITS[mill][signal]).mean())


def main(seeds: int = 30, first: int = 101) -> None:
    for mill, limits in LIMITS.items():
        for signal in limits:
            shares = [share_over_pct(mill, signal, seed) for seed in range(first, first + seeds)]
            error = np.std(shares, ddof=1) / seeds**0.5
            print(
                f"{mill}, {signal}: {np.mean(shares):.1f} % ± {error:.1f} (standard error)",
                flush=True,
            )


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
