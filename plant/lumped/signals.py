"""The lumped circuit's signals and control defaults. Instruments and travel are assumed."""

from dataclasses import replace

from ...core.signals import Instrument, Prior, Signal, Travel
from ..model import ControlDefaults, Interlock
from ..sag.signals import equipped
from .file import LumpedFile

LUMPED_DEFAULTS = ControlDefaults(
    setpoints=("total_charge_pct", "sump_volume_m3", "fineness_pct"),
    pairings={
        "total_charge_pct": "feed_tph",
        "sump_volume_m3": "cyclone_flow_m3h",
        "fineness_pct": "sump_water_m3h",
        "ball_charge_pct": "balls_tph",
    },
    anchors=("sump_volume_m3",),
    loops={
        "feed_tph": "total_charge_pct",
        "cyclone_flow_m3h": "sump_volume_m3",
        "sump_water_m3h": "fineness_pct",
    },
    estimated=("rock_charge_pct", "fines_energy_kwh_t", "rock_energy_kwh_t"),
    interlock=Interlock("total_charge_pct", trip=50, restore=42, cuts="feed_tph"),
    horizon_min=30,
    sample_min=0.5,
)


def lumped_signals(file: LumpedFile) -> list[Signal]:
    """Every signal, with the file's own instruments and travel in place."""
    signals = [*_moves(file), *_disturbances(file), *_outputs(file)]
    return equipped(signals, file.instruments, file.moves)


def _moves(file: LumpedFile) -> list[Signal]:
    def flow(name: str, unit: str, label: str, least: float, most: float) -> Signal:
        usual = getattr(file.flows, name)
        low, high, rate = (float(f"{share * usual:.2g}") for share in (least, most, most / 10))
        travel = Travel(min=low, max=high, rate=rate)
        return Signal(
            name, "manipulated", unit, label, high / 100, usual, 0, 10 * high, None, travel
        )

    # Ball charge and slurry thickness drift so slowly that operators set these two by hand.
    return [
        flow("feed_tph", "t/h", "Fresh feed", 0, 1.55),
        replace(flow("feed_water_m3h", "m³/h", "Feed water", 0, 4.3), duty="fixed"),
        flow("sump_water_m3h", "m³/h", "Sump water", 0, 2.15),
        flow("cyclone_flow_m3h", "m³/h", "Cyclone feed", 0.27, 1.34),
        replace(flow("balls_tph", "t/h", "Ball addition", 0, 1.75), duty="fixed"),
    ]


def _disturbances(file: LumpedFile) -> list[Signal]:
    def ore(name: str, unit: str, label: str, usual: float, most: float) -> Signal:
        prior = Prior(0.03 * usual, 0.05 * usual)
        return Signal(
            name, "disturbance", unit, label, 0.02 * usual, usual, usual / 10, most, doubt=prior
        )

    fines, rock = file.ore.fines_energy_kwh_t, file.ore.rock_energy_kwh_t
    return [
        ore("fines_energy_kwh_t", "kWh/t", "Energy to make fines", fines, 10 * fines),
        ore("rock_energy_kwh_t", "kWh/t", "Energy to break rock", rock, 10 * rock),
        ore(
            "feed_rocks_pct", "%", "Rocks in the feed", file.ore.rocks_pct, 100 - file.ore.fines_pct
        ),
    ]


def _outputs(file: LumpedFile) -> list[Signal]:
    def output(
        name: str, unit: str, label: str, scale: float, instrument: Instrument | None = None
    ) -> Signal:
        return Signal(name, "output", unit, label, scale, low=0, instrument=instrument)

    sump_m3 = file.load.sump_water_m3 + file.load.sump_solids_m3
    level = Instrument(noise=float(f"{sump_m3 / 120:.1g}"))
    return [
        output(
            "power_kw", "kW", "Mill power", file.mill.peak_power_kw / 200, Instrument(noise_pct=1)
        ),
        output("total_charge_pct", "%", "Total charge", 0.3, Instrument(noise=0.1)),
        output("sump_volume_m3", "m³", "Sump volume", sump_m3 / 12, level),
        output("cyclone_solids_pct", "%", "Cyclone feed solids", 0.5, Instrument(noise=0.5)),
        output("fineness_pct", "%", "Product fineness", 0.5, Instrument(noise=0.5)),
        output("rock_charge_pct", "%", "Rock charge", 0.2),
        output("ball_charge_pct", "%", "Ball charge", 0.2),
        output("product_tph", "t/h", "Circuit product", file.flows.feed_tph / 80),
    ]
