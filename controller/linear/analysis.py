"""What a linear model says of how hard its plant is to control.

Gains are at steady state. A slope counts for what it adds in four horizons, where an MPC sets its
targets; in a row of pure integrators that leaves the relative gains those of the slopes. For
conditioning, each gain is in errors of concern per move of concern. Margins are of one sampled
loop at a time, with the others open and with exact dead times.
"""

import math
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy.optimize import linear_sum_assignment

from ...core.errors import FieldError, InputError
from ...core.signals import Kind, filter_memory, find_signal
from ...core.yaml_files.documents import Document
from ...plant.algebra import Array
from ...plant.linear.file import LinearFile
from ...plant.linear.responses import build_linear
from ...plant.model import Plant
from ...plant.steady import usual_point
from ..conventional.pid import tuned
from ..settings import PidLoop, PidSettings
from .responses import sampled_parts, unit_response

_SETTLING_HORIZONS = 4
_TOUCHY_RELATIVE_GAIN = 10
_BUSY = ("working", "slow")
_MARGINS = ("gain_margin", "phase_margin_deg", "delay_margin_min", "peak_sensitivity")


class LinearAnalysis:
    """The tables of a linear plant file."""

    def __init__(self, file: LinearFile) -> None:
        self.file = file

    @cached_property
    def plant(self) -> Plant:
        """The plant that the file describes."""
        return build_linear(self.file)

    @property
    def settling_min(self) -> float:
        """The time over which step responses are shown and slopes are counted."""
        return _SETTLING_HORIZONS * self.plant.defaults.horizon_min

    @property
    def terms(self) -> pd.DataFrame:
        """One row for each term. Any further lags are `lag2_min` and so on, beside `lead_min`."""
        rows = [
            {
                "output": output,
                "input": name,
                "gain": term.gain or math.nan,
                "lag_min": term.lags[0] if term.lags else math.nan,
                "slope_per_min": term.slope_per_min or math.nan,
                "dead_time_min": term.dead_time,
                **{f"lag{n}_min": lag for n, lag in enumerate(term.lags[1:], 2)},
                **({"lead_min": term.lead} if term.lead else {}),
            }
            for (output, name), terms in self.file.pairs.items()
            for term in terms
        ]
        return pd.DataFrame(rows)

    @cached_property
    def step_responses(self) -> pd.DataFrame:
        """Change per unit step, by time and by (output, input)."""
        file = self.file
        samples = min(math.ceil(self.settling_min / file.sample), 20_000) + 1
        responses = {
            (output, name): unit_response(file.pairs.get((output, name), ()), samples, file.sample)
            for output in file.outputs
            for name in file.inputs
        }
        times = pd.Index(np.arange(samples) * file.sample, name="time_min")
        return pd.DataFrame(responses, times).rename_axis(columns=["output", "input"])

    @cached_property
    def gains(self) -> pd.DataFrame:
        """By output and input: the gain, plus what any slope adds in four horizons."""
        outputs = pd.Index(self.file.outputs, name="output")
        gains = pd.DataFrame(0.0, outputs, list(self.file.inputs))
        for pair, terms in self.file.pairs.items():
            gains.loc[pair] = sum(t.gain + t.slope_per_min * self.settling_min for t in terms)
        return gains

    def relative_gains(
        self, outputs: Sequence[str] | None = None, moves: Sequence[str] | None = None
    ) -> pd.DataFrame:
        """Bristol's relative gain array, by the pseudo-inverse if it is not square.

        Args:
            outputs: By default those with a setpoint, or else with a loop, or else all.
            moves: By default those that are neither resting nor fixed, or else all.
        """
        scaled = self._scaled(outputs, moves)
        relative: pd.DataFrame = (scaled * np.linalg.pinv(scaled.to_numpy()).T).round(12) + 0.0
        return relative

    def conditioning(
        self, outputs: Sequence[str] | None = None, moves: Sequence[str] | None = None
    ) -> pd.DataFrame:
        """Singular values, strongest first. The last `ratio` is the condition number.

        Args:
            outputs: As for `relative_gains`.
            moves: As for `relative_gains`.
        """
        scaled = self._scaled(outputs, moves)
        by_output, strengths, by_move = np.linalg.svd(scaled.to_numpy(), full_matrices=False)
        strengths[strengths < 1e-12 * strengths[0]] = 0
        columns = {
            "singular_value": strengths,
            "ratio": [strengths[0] / s if s else math.inf for s in strengths.tolist()],
            "main_move": scaled.columns[np.abs(by_move).argmax(axis=1)],
            "main_output": scaled.index[np.abs(by_output).argmax(axis=0)],
        }
        return pd.DataFrame(columns, pd.RangeIndex(1, len(strengths) + 1, name="direction"))

    def margins(self, loops: Sequence[Mapping[str, object]] | None = None) -> pd.DataFrame:
        """Each PID loop's tuning and stability margins. A negative phase margin is unstable.

        Args:
            loops: As a scenario lists them. By default the file's, or else a pairing by relative
                gain. Tuning that is left out follows the SIMC rule, as in a run.
        """
        if loops is None:
            pairs = self.file.loops or self._pairing()
            loops = [{"move": move, "hold": held} for move, held in pairs.items()]
        document, rows = Document.from_mapping({"loops": loops}, "margins"), []
        for index, loop in enumerate(document.validate(PidSettings).loops):
            try:
                rows.append(self._margins(loop))
            except FieldError as error:
                raise document.error(["loops", index], error.message) from None
        tuning = ["move", "hold", "gain", "integral_time_min", "filter_min"]
        return pd.DataFrame(rows, columns=[*tuning, *_MARGINS])

    def weaknesses(self) -> list[str]:
        """What an engineer should know before closing loops on this model."""
        relative, ratio = self.relative_gains(), self.conditioning()["ratio"].iloc[-1]
        # The condition number depends on the concerns. Large relative gains do not.
        if np.abs(relative.to_numpy()).max() < _TOUCHY_RELATIVE_GAIN and math.isfinite(ratio):
            return []
        names = ", ".join(relative.index)
        cause = f"The moves can hardly hold {names} all at once (condition number {ratio:.3g})."
        return [f"{cause} Give them limits rather than setpoints, or hold fewer."]

    def _scaled(self, outputs: Sequence[str] | None, moves: Sequence[str] | None) -> pd.DataFrame:
        file, signals = self.file, self.plant.signals

        def named(names: Sequence[str], kind: Kind, key: str) -> list[str]:
            if not names:
                raise InputError(f"{key} is empty. Name at least one, or leave it out.")
            listed = [names] if isinstance(names, str) else names
            return list(dict.fromkeys(find_signal(signals, n, [key], kind).name for n in listed))

        held = list(file.setpoints or file.loops.values() or file.outputs)
        working = [n for n, m in file.manipulated.items() if m.duty in _BUSY or n in file.loops]
        rows = named(held if outputs is None else outputs, "output", "outputs")
        usual = working or list(file.manipulated)
        columns = named(usual if moves is None else moves, "manipulated", "moves")
        scales = np.outer([1 / signals[n].scale for n in rows], [signals[n].scale for n in columns])
        return self.gains.loc[rows, columns] * scales

    def _pairing(self) -> dict[str, str]:
        """The pairs whose relative gains are positive and nearest to 1."""
        relative = self.relative_gains()
        values = relative.to_numpy()
        rows, columns = linear_sum_assignment(np.abs(np.log(np.maximum(values, 1e-6))))
        return {
            relative.columns[column]: relative.index[row]
            for row, column in zip(rows, columns, strict=True)
            if values[row, column] > 0.01
        }

    def _margins(self, loop: PidLoop) -> tuple[Any, ...]:
        import control

        signals, sample_min = self.plant.signals, self.file.sample
        move = find_signal(signals, loop.move, ["move"], "manipulated").name
        hold = find_signal(signals, loop.hold, ["hold"], "output")
        loop = loop.model_copy(update={"move": move, "hold": hold.name})
        loop = tuned(loop, usual_point(self.plant), sample_min, hold.instrument)

        per_min = np.geomspace(1e-5, 1, 1500) * math.pi / sample_min
        around = self._around(loop, per_min)
        response = control.frd(around, per_min, smooth=True)
        gain_margin, phase_deg, _, _, crossover, _ = control.stability_margins(response)
        # At half the sampling rate the response is real, and touches the axis without crossing.
        if around[-1].real < 0:
            gain_margin = min(gain_margin, -1 / around[-1].real, key=lambda g: abs(math.log(g)))
        delay_min = math.radians(phase_deg) / crossover if math.isfinite(phase_deg) else math.inf
        if phase_deg < 0:
            # The loop is unstable. If its gain has the wrong sign, no change of size will help.
            gain_margin, delay_min = gain_margin if gain_margin < 1 else math.nan, math.nan
        peak = float(1 / np.abs(1 + around).min())
        tuning = (move, hold.name, loop.gain, loop.integral_time, loop.filter)
        return (*tuning, float(gain_margin), float(phase_deg), float(delay_min), peak)

    def _around(self, loop: PidLoop, per_min: Array) -> Any:
        """The frequency response round the loop, with the law that `Pid` follows."""
        sample_min, instrument = self.file.sample, self.plant.signals[loop.hold].instrument
        back = np.exp(-1j * per_min * sample_min)
        plant = np.zeros_like(back)
        for term in self.file.pairs.get((loop.hold, loop.move), ()):
            for part in sampled_parts(term, sample_min):
                plant += part.at_frequencies(back)
        for lag_min in (loop.filter or 0, instrument.filter if instrument else 0):
            memory = filter_memory(lag_min, sample_min)
            plant *= (1 - memory) / (1 - memory * back)
        integral = min(sample_min / (loop.integral_time or math.inf), 1) * back / (1 - back)
        derivative = loop.derivative_time / sample_min * (1 - back)
        return (loop.gain or 0) * (1 + integral) * (1 + derivative) * plant
