"""The samples of a SAG circuit: gathered from a survey file, completed and balanced."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import get_args

import casadi as ca
import numpy as np

from ...core.errors import FieldError, quote
from ...plant.algebra import Array, to_array
from ...plant.equipment.energy import SLURRY_MM
from ...plant.sag.file import check_sieves
from ...plant.sizes.sieve_tables import check_sizing
from ...plant.sizes.sieves import Sieves, passing_at, retained
from ...plant.stream import Stream
from ..balance.balancing import Balanced, balance_survey
from ..balance.network import Pipe, Survey
from ..balance.samples import SIZES, Sample
from ..balance.stream_table import StreamTable
from .file import STREAM_NAMES, Code, SurveyedLoad, SurveyFile

_WEIGHTOMETER_PCT = 1.0
_WET = ("water_tph", "solids_pct", "pulp_m3h", "pulp_density_t_m3")
# In standard deviations. Readings that need no larger adjustment than this are kept as written.
_ROUNDING = 0.75


@dataclass(frozen=True)
class SizedSamples:
    """A survey file's samples, each sized on every sieve."""

    sieves: Sieves
    samples: dict[str, Sample]
    load: SurveyedLoad
    notes: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class Known:
    """What the samples determine of one stream, or of the load in t."""

    solids_tph: float | None = None
    water_tph: float | None = None
    retained_pct: tuple[float, ...] | None = None

    @property
    def is_sized(self) -> bool:
        """Whether the flow of each class is known."""
        return bool(self.solids_tph and self.retained_pct)

    @property
    def stream(self) -> Stream:
        """A sized stream. Unknown water counts as none."""
        shares = np.array(self.retained_pct) / sum(self.retained_pct or ())
        return Stream(ca.DM(shares) * self.solids_tph, self.water_tph or 0.0)


def gather_samples(survey: SurveyFile, folder: Path) -> SizedSamples:
    """The streams as written in the file or in its table, checked against the equipment."""
    load, notes = survey.load, []
    samples: dict[str, Sample] = {}
    if isinstance(survey.streams, str):
        table = StreamTable(folder / Path(survey.streams).expanduser())
        if table.sieves is None or not 4 <= len(table.sieves.apertures_mm) <= 80:
            raise FieldError(
                ["streams"], "the table needs from 4 to 80 sieves. Add or remove some."
            )
        if survey.sieves_mm not in (None, table.sieves.apertures_mm):
            raise FieldError(["sieves_mm"], "the table of streams has other sieves. Remove these.")
        sieves, notes = table.sieves, list(table.table.notes)
        columns = {name.upper(): sample for name, sample in table.samples.items()}
        samples = {code: columns[code] for code in get_args(Code) if code in columns}
        if unused := [quote(name) for name in table.samples if name.upper() not in STREAM_NAMES]:
            notes.append(f"The fit does not use the columns {', '.join(unused)}.")
        if (held := columns.get("SMRC")) and "load" not in survey.model_fields_set:
            sizes, ore_t, water_t = held.retained_pct, held.solids_tph, held.water_tph
            load = SurveyedLoad(ore_t=ore_t or None, water_t=water_t or None, retained_pct=sizes)
    else:
        check_sieves(survey.sieves_mm or ())
        sieves = Sieves(survey.sieves_mm or ())
        samples = {str(code): sample for code, sample in (survey.streams or {}).items()}

    for code, sample in samples.items():
        keys = ["streams", code]
        unit = {"OSCP": "crusher", "PCUF": "cyclone", "PCOF": "cyclone"}.get(code)
        if unit and getattr(survey, unit) is None:
            raise FieldError(keys, f"{code} comes from a {unit}. Add one, or remove this stream.")
        if sample.is_water:
            raise FieldError(keys, f"{code} has no solids. Leave out what was not measured.")
        sizes = _on_every_sieve(sieves, sample.retained_pct, [*keys, SIZES])
        samples[code] = sample.model_copy(update={SIZES: sizes})
    sizes = _on_every_sieve(sieves, load.retained_pct, ["load", SIZES])
    _check_feed(sieves, samples.get("SMFF", Sample()))
    return SizedSamples(sieves, samples, load.model_copy(update={SIZES: sizes}), notes)


def _on_every_sieve(
    sieves: Sieves, sizes: Sequence[float | None] | None, keys: Sequence[str]
) -> tuple[float, ...] | None:
    """A sizing with the sieves that it skipped filled in by the size spline."""
    if sizes is None:
        return None
    check_sizing([value or 0 for value in sizes], sieves.classes, keys)
    top = next(i for i, value in enumerate(sizes) if value)
    used = [i for i, value in enumerate(sizes) if value is not None or i < top]
    masses = [sizes[i] or 0.0 for i in used]
    if len(used) == len(sizes):
        return tuple(masses)
    if len(used) < 3:
        raise FieldError(keys, "this sizing has under two sieves. Give more, or leave it out.")
    own = Sieves(tuple(sieves.apertures_mm[i] for i in used[:-1]))
    shares = retained(passing_at(own, ca.DM(masses), sieves.apertures_mm))
    return rounded(100 * to_array(shares))


def rounded(percentages: Array) -> tuple[float, ...]:
    """A calculated sizing, as short as a measured one."""
    return tuple(np.round(np.maximum(percentages, 0), 3).tolist())


def _check_feed(sieves: Sieves, feed: Sample) -> None:
    keys = ["streams", "SMFF"]
    if not (feed.solids_tph and feed.retained_pct):
        raise FieldError(keys, "the fresh feed SMFF needs solids_tph and retained_pct. Add them.")
    sizes = np.array(feed.retained_pct, dtype=float)
    if sieves.share_above(SLURRY_MM) @ sizes < 1:
        cause = f"the feed has no rock over {SLURRY_MM:g} mm, which is what a SAG mill holds."
        raise FieldError(keys, f"{cause} Check that the sieves are in mm.")
    if sizes[0] > 20:
        cause = f"{sizes[0]:g} % of the feed lies on the top sieve, so its F80 is unknown."
        raise FieldError(keys, f"{cause} Add a coarser sieve that it all passes.")


def circuit_network(survey: SurveyFile, sampled: SizedSamples) -> Survey:
    """The circuit's streams and units, with the samples and water meters in place."""
    samples, readings = dict(sampled.samples), survey.readings

    def assume(code: str, unless: Sequence[str], **values: float) -> None:
        sample = samples.get(code, Sample())
        if all(getattr(sample, key) is None for key in unless):
            samples[code] = sample.model_copy(update=values)

    feed_tph = samples["SMFF"].solids_tph or 0
    error_tph = _WEIGHTOMETER_PCT / 100 * feed_tph
    assume("SMFF", ["solids_tph_sigma", "sigma_pct"], solids_tph_sigma=error_tph)
    assume("SMFF", _WET, solids_pct=100 - survey.ore.moisture_pct)
    assume("OSCF", _WET, water_tph=0)
    samples["feed_water"] = Sample(solids_tph=0, water_tph=readings.feed_water_m3h)
    samples["sump_water"] = Sample(solids_tph=0, water_tph=readings.sump_water_m3h)

    returned = survey.underflow_return_pct / 100
    ends = {
        "SMFF": ("", "mill"),
        "feed_water": ("", "mill"),
        "SMDC": ("mill", "screen"),
        "OSCF": ("screen", "crusher" if survey.crusher else "mill"),
        **({"OSCP": ("crusher", "mill")} if survey.crusher else {}),
        "undersize": ("screen", "sump"),
        "sump_water": ("", "sump"),
        "PCFD": ("sump", "cyclone" if survey.cyclone else ""),
    }
    if survey.cyclone:
        ends |= {"PCUF": ("cyclone", "divider" if returned else ""), "PCOF": ("cyclone", "")}
    if returned:
        ends |= {"returned": ("divider", "mill"), "onward": ("divider", "")}
    pipes = {name: Pipe(*pair, samples.get(name, Sample())) for name, pair in ends.items()}
    types, shares = {"divider": "splitter", "sump": "mixer"}, {"returned": returned}
    return Survey(sampled.sieves, pipes, types, survey.ore.density_t_m3, shares)


def balance_circuit(survey: SurveyFile, sampled: SizedSamples) -> tuple[Balanced, dict[str, Known]]:
    """The balance, and what is then known of each stream, the water additions and the load."""
    network = circuit_network(survey, sampled)
    balanced = balance_survey(network)
    moved = balanced.adjustments["adjustment"] / balanced.adjustments["measured_sigma"]
    closes = bool(moved.abs().max() < _ROUNDING)
    known = {
        name: _known(entry, network.pipes[name].sample if closes else Sample())
        for name, entry in balanced.stream_entries.items()
    }
    if known["OSCF"].solids_tph is None:
        cause = "the samples do not determine the flow of scats."
        raise FieldError(["streams"], f"{cause} Give solids_tph for OSCF.")
    if not (known["SMDC"].is_sized or known["PCFD"].is_sized):
        cause = "nothing shows the size of the mill's product."
        raise FieldError(["streams"], f"{cause} Size SMDC, or PCFD, or both PCUF and PCOF.")
    for water, code in (("feed_water", "SMDC"), ("sump_water", "PCFD")):
        if known[water].water_tph is None:
            cause = f"the samples do not determine the {water.replace('_', ' ')}."
            raise FieldError(["readings"], f"{cause} Give {water}_m3h, or solids_pct for {code}.")
    load = sampled.load
    sizes = tuple(value or 0.0 for value in load.retained_pct or ()) or None
    return balanced, {**known, "SMRC": Known(load.ore_t, load.water_t, sizes)}


def _known(entry: Mapping[str, float], kept: Sample) -> Known:
    """A stream's balanced values, but for the readings that are kept as they were written."""

    def flow(key: str) -> float | None:
        value = getattr(kept, key) or entry[key]
        return None if np.isnan(value) else round(float(f"{value:.5g}"), 4)

    sizes = np.array(kept.retained_pct or entry[SIZES], dtype=float)
    retained_pct = None if np.isnan(sizes).any() else rounded(sizes)
    return Known(flow("solids_tph"), flow("water_tph"), retained_pct)
