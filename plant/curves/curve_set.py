"""All the curves of one plant about one operating point."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from ...core.errors import FieldError
from ...core.formatting import round_levels
from ...core.loop_interface import Bound
from ...core.signals import Signal
from ..model import Plant
from ..support import outside_support
from .continuation import BALLS, TOTAL, Continuation
from .contours import ChargeMap, PowerLaw, fit_power_law, steady_map
from .grind_curves import ENERGY, GrindCurve, grind_curve
from .operating_curves import control_actions, operating_curve


@dataclass(frozen=True, eq=False)
class CurveSet:
    """Families of curves are by the signal that varies, and then by its value."""

    plant: Plant
    point: dict[str, float]
    """Every signal at the operating point."""
    limits: dict[str, Bound]
    steady: ChargeMap
    """The plant's steady states."""
    charge_model: ChargeMap | None
    """Power and weight as the algebraic soft sensor models them, if the plant has one."""
    usual_grind: GrindCurve
    usual_operating: pd.DataFrame
    grind: dict[str, dict[float, GrindCurve]]
    operating: dict[str, dict[float, pd.DataFrame]]
    actions: pd.DataFrame
    """Steady change of both charges per unit of feed, and per unit of ball addition."""
    notes: list[str]
    logged: pd.DataFrame | None = None
    """Charges from logged data."""
    inspected: tuple[float, float] | None = None
    """Ball charge and total charge at the inspection on which the charge model is calibrated."""
    paths: dict[str, pd.DataFrame] = field(default_factory=dict)
    """The runs of a scenario, by controller."""

    @property
    def feed(self) -> str:
        """The name of the feed rate."""
        return self.plant.defaults.pairings[TOTAL]

    @property
    def plane(self) -> ChargeMap:
        """The map that readings are placed on."""
        return self.charge_model or self.steady

    @property
    def readings(self) -> list[str]:
        """Power, and weight if the plant has it."""
        return [name for name in ("power_kw", "weight_t") if name in self.plane.values]

    @property
    def power_law(self) -> PowerLaw | None:
        """The law fitted to the power contour through the reference point, if it has that shape."""
        if self.charge_model is None:
            return None
        return fit_power_law(self.charge_model.contour_through("power_kw", *self.reference))

    @property
    def charges(self) -> tuple[float, float]:
        """Ball charge and total charge at the operating point."""
        return self.point[BALLS], self.point[TOTAL]

    @property
    def reference(self) -> tuple[float, float]:
        """Where the contours' shapes are measured: at the inspection, or the operating point."""
        return self.inspected or self.charges

    @property
    def table(self) -> pd.DataFrame:
        """Each grind curve's fold and best point. The first row is through the operating point."""
        members = [("", np.nan, self.usual_grind)] + [
            (name, value, curve)
            for name, family in self.grind.items()
            for value, curve in family.items()
            if curve is not self.usual_grind
        ]
        shown = (self.feed, TOTAL, "power_kw", ENERGY)
        return pd.DataFrame(
            {
                "varied": name,
                "value": value,
                **{f"overload_{key}": (curve.fold or {}).get(key, np.nan) for key in shown[:2]},
                **{f"best_{key}": (curve.best or {}).get(key, np.nan) for key in shown},
                "best_limited_by": curve.limited_by,
            }
            for name, value, curve in members
        )

    @property
    def grind_curves(self) -> pd.DataFrame:
        """Every signal at each point of each grind curve, by `varied` signal and its `value`."""
        frames = {n: {v: c.frame for v, c in family.items()} for n, family in self.grind.items()}
        return _stacked(frames or {"": {np.nan: self.usual_grind.frame}})

    @property
    def operating_curves(self) -> pd.DataFrame:
        """The same for the operating curves."""
        return _stacked(self.operating or {"": {np.nan: self.usual_operating}})

    @property
    def contours(self) -> pd.DataFrame:
        """The points of the contours that are drawn, by `model`, `signal`, `level` and `piece`."""
        charts = {"charge": self.charge_model, "steady": self.steady}
        names = {"charge": self.readings, "steady": [*self.readings, self.feed]}
        frames = {
            model: chart.contours({name: round_levels(chart.values[name]) for name in names[model]})
            for model, chart in charts.items()
            if chart is not None
        }
        return pd.concat(frames, names=["model"]).reset_index(level=0).reset_index(drop=True)

    @property
    def slopes(self) -> pd.DataFrame:
        """Of each contour at the reference point, in points of total charge per point of balls."""
        charts = {"charge": self.charge_model, "steady": self.steady}
        slopes = {
            model: {name: chart.slope(name, *self.reference) for name in self.readings}
            for model, chart in charts.items()
            if chart is not None
        }
        return pd.DataFrame.from_dict(slopes, orient="index").rename_axis("model")

    def with_log(self, logged: pd.DataFrame, notes: Sequence[str]) -> "CurveSet":
        """With these charges to plot, and a note of the rows that cannot be."""
        charges, notes = logged[[BALLS, TOTAL]].dropna(), [*self.notes, *notes]
        if lost := len(logged) - len(charges):
            notes.append(f"{lost:,} of {len(logged):,} logged rows have no physical charge.")
        on_map = charges[BALLS].between(self.plane.balls_pct.min(), self.plane.balls_pct.max())
        on_map &= charges[TOTAL].between(self.plane.total_pct.min(), self.plane.total_pct.max())
        if not on_map.all():
            notes.append(f"{(~on_map).sum():,} of {len(logged):,} logged rows lie off the map.")
        return replace(self, logged=logged.dropna(), notes=notes)


def value_label(signal: Signal, value: float) -> str:
    """One member of a family of curves, such as "Ball charge 14.2 %"."""
    number = f"{value:.3g}" if value < 1000 else f"{value:.0f}"
    return f"{signal.label.partition(',')[0]} {number} {signal.unit}".strip()


def table_in_words(curve_set: CurveSet) -> pd.DataFrame:
    """`Atlas.table` for reading."""
    signals, rows = curve_set.plant.signals, []
    stops = {name: signal.label.lower() for name, signal in signals.items()}
    stops |= {ENERGY: "specific energy", "": "no point is within limits"}
    for name, value, *figures, stop in curve_set.table.drop(columns="best_power_kw").to_numpy():
        label = value_label(signals[name], value) if name else "Operating point"
        rows.append([label, *figures, stops.get(stop, stop)])
    columns = ["Overload (t/h)", "at filling (%)", "Best (t/h)", "filling (%)", "kWh/t"]
    return pd.DataFrame(rows, columns=["Curve", *columns, "Best is held by"])


def _stacked(families: Mapping[str, Mapping[float, pd.DataFrame]]) -> pd.DataFrame:
    frames = [
        frame.assign(varied=name, value=value)[["varied", "value", *frame.columns]]
        for name, family in families.items()
        for value, frame in family.items()
    ]
    return pd.concat(frames, ignore_index=True)


def compute_curve_set(
    family: Continuation,
    limits: Mapping[str, Bound],
    variations: Mapping[str, Sequence[float]],
    charge_model: ChargeMap | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> CurveSet:
    """A curve that has no steady state to start from is left out, with a note."""
    plant, feed_rate = family.plant, family.usual[family.feed]
    usual_grind, usual_operating = grind_curve(family, limits), operating_curve(family, feed_rate)
    grind: dict[str, dict[float, GrindCurve]] = {}
    operating: dict[str, dict[float, pd.DataFrame]] = {}
    notes, cases = [], [(name, value) for name, values in variations.items() for value in values]
    for done, (name, value) in enumerate(cases):
        if progress:
            progress(done, len(cases))
        same = value == family.usual[name]
        try:
            varied = family if same else family.changed({name: value})
        except FieldError:
            notes.append(f"No curve for {name} = {value:g}: no steady state was found there.")
            continue
        grind.setdefault(name, {})[value] = usual_grind if same else grind_curve(varied, limits)
        if plant.signals[name].kind == "disturbance":
            curve = usual_operating if same else operating_curve(varied, feed_rate)
            operating.setdefault(name, {})[value] = curve
            if curve.empty:
                notes.append(
                    f"At {name} = {value:g}, no charge was found to take {feed_rate:.4g} t/h."
                )
    asked = {name: [value, *variations.get(name, ())] for name, value in family.usual.items()}
    notes += outside_support(plant, asked)
    return CurveSet(
        plant,
        family.usual,
        dict(limits),
        steady_map(family, lambda: progress(len(cases), len(cases)) if progress else None),
        charge_model,
        usual_grind,
        usual_operating,
        grind,
        operating,
        control_actions(family),
        notes,
    )
