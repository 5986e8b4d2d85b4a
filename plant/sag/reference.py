"""The load from which a mill's responses to its media and slurry are counted."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

import casadi as ca
import numpy as np

from ...core.errors import FieldError
from ..algebra import to_array
from ..equipment.energy import MEDIA_MM
from ..model import Plant
from ..steady import OperatingPoint, usual_point
from .file import CircuitFile, with_values
from .media import media_log_factors
from .mill import Contents, reference_mill, surveyed_rock_porosity
from .packing import USUAL_ROCK_POROSITY

NO_MEDIA_RESPONSE = {"media.size_exponent": 0.0, "media.density_exponent": 0.0}
NO_SLURRY_RESPONSE = {"slurry.tolerance_pct": 1e12, "slurry.stiff_solids_pct": 100.0}
"""Both responses vanish at the file's own load. These switch them off while that is unknown."""
AT_ITS_REFERENCE = NO_MEDIA_RESPONSE | NO_SLURRY_RESPONSE | {"breakage.power_exponent": 0.0}
"""Makes a mill grind, at any load, as it would if its file stated that load."""


def mill_contents(point: OperatingPoint) -> Contents:
    """What the mill holds at a point."""
    names = np.array([state.name.partition("[")[0] for state in point.plant.states])
    return Contents(*(ca.DM(point.state[names == n]) for n in ("ore_t", "water_t", "balls_t")))


def rate_ratio(before: CircuitFile, after: CircuitFile) -> float:
    """What the rates must be multiplied by, when one load replaces another as their reference."""
    ratio = reference_mill(after).charge_kw_per_t / reference_mill(before).charge_kw_per_t
    return float(ratio**after.breakage.power_exponent)


def with_ball_charge(file: CircuitFile, charge_pct: float) -> CircuitFile:
    """The same mill, with its rates referred to another usual charge of balls."""
    after = with_values(file, {"balls.charge_pct": charge_pct})
    media = (reference_mill(each).media for each in (file, after))
    by_media = to_array(media_log_factors(np.array(file.breakage.knots_mm), file.media, *media))
    rates = np.array(file.breakage.rates_per_h) * np.exp(by_media) * rate_ratio(file, after)
    return with_values(after, {"breakage.rates_per_h": tuple(rates.tolist())})


def settled(file: CircuitFile, build: Callable[[CircuitFile], Plant]) -> CircuitFile:
    """A file that states no rock porosity, completed so that it keeps its operating point.

    Its constants were fitted with the charge as surveys state it, and with no response to media or
    slurry. The load at which it then rests becomes the reference for all three.
    """
    if not file.sieves.share_above(MEDIA_MM) @ file.load.retained_pct:
        return with_values(file, {"mill.rock_porosity": USUAL_ROCK_POROSITY})
    # A plant with no steady state says so when one is asked for, with its place in the file.
    with suppress(FieldError):
        plain = build(with_values(file, NO_MEDIA_RESPONSE | NO_SLURRY_RESPONSE))
        file = _referred_to(file, mill_contents(usual_point(plain)))
    return with_values(file, {"mill.rock_porosity": surveyed_rock_porosity(file)})


def _referred_to(file: CircuitFile, held: Contents) -> CircuitFile:
    ore_t = to_array(held.ore_t)
    load: dict[str, Any] = {
        "load.ore_t": float(ore_t.sum()),
        "load.retained_pct": tuple((100 * ore_t / ore_t.sum()).tolist()),
        "load.water_t": max(float(held.water_t), 1e-9),
    }
    ratio = rate_ratio(file, with_values(file, load))
    rates = tuple(ratio * rate for rate in file.breakage.rates_per_h)
    return with_values(file, load | {"breakage.rates_per_h": rates})
