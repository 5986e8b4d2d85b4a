r"""Partition by size.

Of a size $\xi$ times the corrected cut size, a share $Y$ is classified to the coarse product. A
bypass $R$ lifts that to $R + (1 - R) Y$. Each curve passes a half at $\xi = 1$.

| curve | $Y$ |
| --- | --- |
| `lynch` | $(e^{\alpha \xi} - 1) / (e^{\alpha \xi} + e^\alpha - 2)$ |
| `whiten` | $1 - E(\xi)$, which is Lynch's with a fish hook |
| `plitt` | $1 - 2^{-\xi^\alpha}$ |
| `karra` | Plitt's, with $\alpha = 5.846$ |
| `rogers` | $1 / (1 + e^{\alpha (1 - \xi^3)})$ |
| `ideal` | 0 below the cut size, and 1 above |

Karra's cut may follow from the aperture $a$, the load $Z$, and the fraction $n$ of the feed that
is within 25 % of the aperture:

$$
d_{50c} = 0.975\, a Z^{-0.148} (1 - n)^{0.511}
$$

| symbol | in the code | unit |
| --- | --- | --- |
| $d_{50c}$, $a$ | `d50c_mm`, `aperture_mm` | mm |
| $\alpha$, $100 R$, $Z$ | `sharpness`, `bypass_pct`, `load_factor` | none, %, none |

Range: Karra measured screens on stone from 2 to 20 mm. The others hold where they are fitted.

Reference: Woollacott, Moys and Hinde (1992), eqs. 7 and 8; Duursma (2006), section 3.4.2.
"""

import math
from typing import Literal, Self, TypeAlias

import casadi as ca
from pydantic import Field, model_validator

from ...core.errors import FieldError
from ...core.schema import Schema
from ..algebra import TINY, Scalar, Vector, clamp
from ..sizes.sieves import Sieves
from ..stream import Stream
from .classification import whiten_to_fines

SizeCurve: TypeAlias = Literal["whiten", "lynch", "plitt", "karra", "rogers"]

USUAL_SHARPNESS: dict[SizeCurve, float] = {
    "whiten": 3.0,
    "lynch": 3.0,
    "plitt": 2.25,
    "karra": 5.846,
    "rogers": 3.0,
}
_NEAR_MESH = (0.75, 1.25)


class Partition(Schema):
    """A screen or classifier that is described by its partition curve."""

    curve: SizeCurve | Literal["ideal"] = "lynch"
    """The form of the curve."""
    d50c_mm: float | None = Field(default=None, gt=0)
    """Corrected cut size, or the ideal screen's opening. Karra's can follow from the load."""
    sharpness: float | None = Field(default=None, gt=0, le=50)
    """Alpha, or Plitt's m. By default 3, or 2.25 for plitt and 5.846 for karra."""
    fish_hook: float = Field(default=0, ge=0, le=5)
    """Whiten's beta."""
    bypass_pct: float = Field(default=0, ge=0, lt=100)
    """Feed of every size that reaches the coarse product unclassified."""
    water_to_coarse_pct: float | None = Field(default=None, ge=0, le=100)
    """Water that leaves with the coarse product. By default the same as the bypass."""
    aperture_mm: float | None = Field(default=None, gt=0)
    """Karra's throughfall aperture, given with `load_factor` in place of `d50c_mm`."""
    load_factor: float | None = Field(default=None, gt=0)
    """Karra's Z: undersize fed per square metre, over the deck's rated capacity."""

    @model_validator(mode="after")
    def _check_keys_suit_curve(self) -> Self:
        loaded = [key for key in ("aperture_mm", "load_factor") if getattr(self, key) is not None]
        if loaded and self.curve != "karra":
            raise FieldError(loaded[:1], "only the karra curve takes this. Give d50c_mm.")
        if loaded and (self.d50c_mm is not None or len(loaded) == 1):
            raise FieldError(loaded[:1], "give either d50c_mm, or aperture_mm and load_factor.")
        if not loaded and self.d50c_mm is None:
            raise FieldError((), "the cut size is missing. Give d50c_mm.")
        if self.fish_hook and self.curve != "whiten":
            raise FieldError(("fish_hook",), "only the whiten curve has a fish hook. Remove it.")
        if self.sharpness is not None and self.curve == "ideal":
            raise FieldError(("sharpness",), "the ideal screen has no sharpness. Remove it.")
        return self


def corrected_to_coarse(
    curve: SizeCurve, size_ratio: Vector, sharpness: Scalar, fish_hook: Scalar = 0.0
) -> Vector:
    """Share sent to the coarse product by classification alone, at each size over d50c."""
    if curve in ("whiten", "lynch"):
        return 1 - whiten_to_fines(size_ratio, sharpness, fish_hook if curve == "whiten" else 0.0)
    if curve == "rogers":
        # The logistic function, in the form that cannot overflow.
        return (1 + ca.tanh(sharpness * (size_ratio**3 - 1) / 2)) / 2
    # The ceiling keeps the derivatives finite far above the cut, where the share is 1 already.
    return 1 - ca.exp(-math.log(2) * ca.exp(ca.fmin(sharpness * ca.log(size_ratio), 10)))


def with_bypass(corrected: Vector, bypass: Scalar) -> Vector:
    """The actual curve, when a fraction of the feed goes to the coarse product unclassified."""
    # A fish hook dips below the bypass, but no share can be negative.
    return ca.fmax(bypass + (1 - bypass) * corrected, 0)


def ideal_to_coarse(sieves: Sieves, opening_mm: Scalar) -> Vector:
    """Share of each class that a perfect screen holds, with sizes spread evenly in log size."""
    upper, lower = ca.DM(sieves.edges_mm[:-1]), ca.DM(sieves.edges_mm[1:])
    return clamp(ca.log(upper / opening_mm) / ca.log(upper / lower), 0, 1)


def karra_d50_mm(aperture_mm: Scalar, load_factor: Scalar, near_mesh: Scalar) -> Scalar:
    """Cut size of a loaded deck, given the fraction of its feed that is near the aperture."""
    return aperture_mm * 0.975 * load_factor**-0.148 * ca.fmax(1 - near_mesh, TINY) ** 0.511


def cut_size_mm(sieves: Sieves, partition: Partition, feed: Stream) -> Scalar:
    """The cut size as given, or by Karra's correlation. Near mesh is within 25 % of aperture."""
    if partition.aperture_mm is None:
        return partition.d50c_mm
    wide, narrow = (ideal_to_coarse(sieves, k * partition.aperture_mm) for k in _NEAR_MESH)
    near_mesh = ca.dot(wide - narrow, feed.ore_tph) / (feed.solids_tph + TINY)
    return karra_d50_mm(partition.aperture_mm, partition.load_factor, near_mesh)


def share_to_coarse(sieves: Sieves, partition: Partition, d50c_mm: Scalar) -> Vector:
    """Share of each class that reports to the coarse product, bypass included."""
    if partition.curve == "ideal":
        corrected = ideal_to_coarse(sieves, d50c_mm)
    else:
        usual = USUAL_SHARPNESS[partition.curve]
        sharpness = usual if partition.sharpness is None else partition.sharpness
        ratio = ca.DM(sieves.mean_mm) / d50c_mm
        corrected = corrected_to_coarse(partition.curve, ratio, sharpness, partition.fish_hook)
    return with_bypass(corrected, partition.bypass_pct / 100)


def partition_products(sieves: Sieves, partition: Partition, feed: Stream) -> tuple[Stream, Stream]:
    """The fine and the coarse product."""
    share = share_to_coarse(sieves, partition, cut_size_mm(sieves, partition, feed))
    water_pct = partition.water_to_coarse_pct
    water_pct = partition.bypass_pct if water_pct is None else water_pct
    return feed.split(1 - share, 1 - water_pct / 100)
