"""A flowsheet file with everything that it refers to, and its equations."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

from ...core.catalog import locate
from ...core.errors import FieldError, InputError, Keys, quote
from ...core.tables.headers import fold
from ...core.yaml_files.documents import Document, read_document
from ...core.yaml_files.spelling import same_word
from ..algebra import TINY, Scalar, Vector
from ..loading import plant_from, plant_type
from ..model import Plant
from ..sag.file import CircuitFile, with_values
from ..sizes.sieve_analysis import SieveAnalysis, read_analysis
from ..sizes.sieves import Sieves
from ..stream import Stream
from .file import FlowsheetFile
from .mills import SagMillUnit
from .network import Network
from .quantities import check_values, number_key, quantity
from .unit import Inlet, Site

_USUAL_ORE_T_M3 = 2.7
_MOST_ON_TOP_SIEVE = 0.05


@dataclass
class Wiring:
    """The flowsheet worked through once."""

    streams: dict[str, Stream]
    """As the units downstream see them."""
    signals: dict[str, Scalar]
    sent: dict[str, Stream] = field(default_factory=dict)
    """What arrives at each stream that was opened."""
    gains_tph: dict[str, Vector] = field(default_factory=dict)
    """By unit, for those with contents."""
    added_m3h: dict[str, Scalar] = field(default_factory=dict)
    """By unit."""
    results: dict[str, dict[str, str]] = field(default_factory=dict)
    """By unit and result, the name of the signal."""


class Layout:
    """Checked as far as it can be without solving. Errors carry keys, for `Document.located`."""

    def __init__(self, document: Document) -> None:
        self.document, self.notes = document, list(document.notes)
        self.folder = document.path.parent if document.path else Path()
        self.file = file = self._with_tables(document.validate(FlowsheetFile))
        self.primary: Plant | None = None
        self.primary_document: Document | None = None
        plants = {}
        if file.primary is not None:
            self.primary_document = self._circuit(file.primary, ("primary",))
            self.primary = plant_from(self.primary_document)
            plants[file.primary] = self.primary.source
        for name, unit in file.units.items():
            if isinstance(unit, SagMillUnit):
                described = self._circuit(unit.plant, ("units", name, "plant"))
                plants[unit.plant] = plant_from(described).source
        self.site = _site(file, plants)
        self._check_feeds()

        entering: list[tuple[str, Keys]] = [(name, ("feeds", name)) for name in file.feeds]
        if self.primary is not None:
            leaving = _outlets(self.primary.source, self.primary.equations.streams)
            self._check_inner_streams(
                [c for c in self.primary.equations.streams if c not in leaving]
            )
            entering = [*((code, ("primary",)) for code in leaving), *entering]
        self.network = Network(file.units, entering)
        guesses = {name: unit.first_contents(self.site) for name, unit in file.units.items()}
        self.first_contents = {name: held for name, held in guesses.items() if held is not None}
        self.input_keys = {
            name: number_key(file, given.sets, ("inputs", name, "sets"))
            for name, given in file.inputs.items()
        }
        self._codes = self._listed_streams()
        self._check_signals()

    def wire(
        self,
        numbers: Mapping[str, Scalar],
        upstream: tuple[Mapping[str, Stream], Mapping[str, Scalar]],
        opened: Mapping[str, Stream],
        held: Mapping[str, Stream],
    ) -> Wiring:
        """Work through every unit.

        Args:
            numbers: Values by dotted key, in place of the file's. Every input needs one.
            upstream: The primary circuit's streams and signals.
            opened: What flows on from the streams at which the recycles are opened.
            held: The contents of units, in t.
        """
        file, site = with_values(self.file, numbers), self.site
        wiring = Wiring(dict(upstream[0]), dict(upstream[1]))
        streams = wiring.streams
        if self.primary is not None:
            streams |= _outlets(self.primary.source, streams)
        streams |= {name: feed.stream(site.sieves) for name, feed in file.feeds.items()}
        for name, key in self.input_keys.items():
            _name_signal(wiring, name, numbers[key], ("inputs", name))

        for name in self.network.order(opened):
            unit = file.units[name]
            feeds = [opened.get(code) or streams[code] for code in self.network.feeds[name]]
            together = sum(feeds[1:], feeds[0])
            water = wiring.added_m3h[name] = unit.added_m3h(together)
            inlet = Inlet(feeds, together + Stream(0, water), held.get(name, Stream(0, 0)))
            try:
                made = unit.run(site, inlet)
            except ArithmeticError:
                cause = "one of its numbers is far too large or too small."
                raise FieldError(["units", name], f"{cause} Check their units.") from None
            if name in held:
                wiring.gains_tph[name] = made.gain_tph
            if isinstance(unit, SagMillUnit) and unit.contents:
                streams[unit.contents] = held[name]
            for code, product in zip(unit.outlets().values(), made.products, strict=True):
                streams[code] = opened.get(code, product)
                if code in opened:
                    wiring.sent[code] = product
            results = {**made.results, **({} if unit.solids_pct is None else {"water_m3h": water})}
            wiring.results[name] = {key: f"{fold(name)}_{key}" for key in results}
            for key, signal in wiring.results[name].items():
                _name_signal(wiring, signal, results[key], ("units", name))

        wiring.streams = {code: streams[code] for code in self._codes}
        for name, output in file.outputs.items():
            value = self.quantity(wiring, output.of, ("outputs", name, "of"))
            if output.per is not None:
                whole = self.quantity(wiring, output.per, ("outputs", name, "per"))
                value = (100 if name.endswith("_pct") else 1) * value / (whole + TINY)
            _name_signal(wiring, name, value, ("outputs", name))
        return wiring

    def quantity(self, wiring: Wiring, name: str, keys: Keys) -> Scalar:
        """What a name at `keys` stands for."""
        return quantity(name, keys, self.site, wiring.streams, wiring.signals)

    def _circuit(self, name: str, keys: Keys) -> Document:
        try:
            document = read_document(locate(name, "plant", beside=self.folder))
        except InputError as error:
            raise FieldError(keys, str(error)) from None
        if plant_type(document) != "sag_circuit":
            cure = "Name a plant of type sag_circuit, such as northparkes."
            raise FieldError(keys, f"{quote(name)} is not a SAG circuit. {cure}")
        return document

    def _with_tables(self, file: FlowsheetFile) -> FlowsheetFile:
        for name, feed in file.feeds.items():
            if isinstance(feed.sizes, SieveAnalysis) and feed.sizes.file:
                try:
                    analysis, notes = read_analysis(self.folder / feed.sizes.file)
                except InputError as error:
                    raise FieldError(["feeds", name, "sizes", "file"], str(error)) from None
                file = with_values(file, {f"feeds.{name}.sizes": analysis})
                self.notes += notes
        return file

    def _check_feeds(self) -> None:
        sieves = self.site.sieves
        for name, feed in self.file.feeds.items():
            try:
                on_top = 1 - float(feed.sizes.passing(sieves)[0]) if feed.sizes else 0
            except FieldError as error:
                raise FieldError(["feeds", name, "sizes", *error.keys], error.message) from None
            if on_top > _MOST_ON_TOP_SIEVE:
                self.notes.append(
                    f"{100 * on_top:.0f} % of {name} is above the top sieve, and is taken to be "
                    f"{sieves.mean_mm[0]:.3g} mm. Add coarser sieves to sieves_mm."
                )

    def _check_inner_streams(self, inner: list[str]) -> None:
        for name, unit in self.file.units.items():
            for code in unit.feed:
                if same_word(code, inner) in inner:
                    cure = "Take PCUB, the underflow that is not returned, or PCOF."
                    cause = f"{code} stays inside the primary circuit."
                    raise FieldError(["units", name, "feed"], f"{cause} {cure}")

    def _listed_streams(self) -> list[str]:
        """Every line of the stream table, in the order of the file."""
        file, seen = self.file, [*(self.primary.equations.streams if self.primary else ())]
        if self.primary is not None:
            seen += [
                code
                for code in _outlets(self.primary.source, self.primary.equations.streams)
                if code not in seen
            ]
        shown: dict[Keys, str] = {("feeds", name): name for name in file.feeds}
        for name, unit in file.units.items():
            shown |= {("units", name, *keys): code for keys, code in unit.outlets().items()}
            if isinstance(unit, SagMillUnit) and unit.contents:
                shown["units", name, "contents"] = unit.contents
        for keys, code in shown.items():
            if same_word(code, seen) in seen:
                raise FieldError(keys, f"two streams are called {quote(code)}. Rename this one.")
            seen.append(code)
        return seen

    def _check_signals(self) -> None:
        file = self.file
        for name, key in self.input_keys.items():
            if list(self.input_keys.values()).count(key) > 1:
                raise FieldError(["inputs", name], f"two inputs set {key}. Keep one.")
            for side in ("min", "max"):
                check_values(file, {key: getattr(file.inputs[name], side)}, ("inputs", name, side))
        for name, output in file.outputs.items():
            if output.set_by is not None and output.set_by not in file.inputs:
                cause = f"{quote(output.set_by)} is not one of this file's inputs."
                raise FieldError(["outputs", name, "set_by"], f"{cause} Add it to inputs.")


def _site(file: FlowsheetFile, plants: Mapping[str, CircuitFile]) -> Site:
    """A SAG mill's rates and load belong to its own sieves and ore, so these come first."""
    sieves_mm, ore_t_m3 = file.sieves_mm, file.ore_density_t_m3
    for name, plant in plants.items():
        sieves_mm, ore_t_m3 = sieves_mm or plant.sieves_mm, ore_t_m3 or plant.ore.density_t_m3
        for key, same in (
            ("sieves_mm", sieves_mm == plant.sieves_mm),
            ("ore_density_t_m3", ore_t_m3 == plant.ore.density_t_m3),
        ):
            if not same:
                cure = "Leave it out, and use plants that agree."
                raise FieldError([key], f"{key} differs from that of {quote(name)}. {cure}")
    for feed in file.feeds.values():
        if isinstance(feed.sizes, SieveAnalysis) and feed.sizes.apertures:
            sieves_mm = sieves_mm or feed.sizes.sieves.apertures_mm
    if sieves_mm is None:
        raise FieldError([], "there are no size classes. Add sieves_mm, coarsest first.")
    return Site(Sieves(sieves_mm), ore_t_m3 or _USUAL_ORE_T_M3, plants)


def _outlets(circuit: CircuitFile, streams: Mapping[str, Stream]) -> dict[str, Stream]:
    """What leaves a primary circuit. PCUB is the underflow that is not returned to the mill."""
    if circuit.cyclone is None:
        return {"PCFD": streams["PCFD"]}
    returned = circuit.feed.underflow_return_pct / 100
    return {"PCUB": streams["PCUF"].split(returned, returned)[1], "PCOF": streams["PCOF"]}


def _name_signal(wiring: Wiring, name: str, value: Scalar, keys: Keys) -> None:
    if name in wiring.signals:
        raise FieldError(keys, f"there is a signal {name} already. Rename {quote(keys[1])}.")
    wiring.signals[name] = value
