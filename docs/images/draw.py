"""Redraws the images beside this file, which the README and the manual show."""

from pathlib import Path

import sagmpc

if __name__ == "__main__":
    here = Path(__file__).parent
    trends = sagmpc.run("feed-size").plot(["f80_mm", "rock_charge_pct", "power_kw"])
    trends.savefig(here / "feed-size.png", dpi=110)
    speeds = {"speed_pct_critical": [70, 75.8, 82]}
    curves = sagmpc.curves("northparkes", vary=speeds, maxima={"power_kw": 2950})
    curves.plot().savefig(here / "grind-curves.png", dpi=110)
