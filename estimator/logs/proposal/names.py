"""What a header says of its column: its words, its ISA 5.1 letters, its loop and its suffix."""

import re
import unicodedata
from dataclasses import dataclass
from typing import Literal

Role = Literal["reading", "setpoint", "output", "either", "calculated", "other"]
"""`.MV` and `.CV` are `either`: a controller's output in some systems, its reading in others."""

# The words of signals' names, and what else sites call them.
_SYNONYMS = {
    "power": "pwr kw mw potencia puissance leistung",
    "weight": "mass load cell loadcell wgt peso poids gewicht",
    "feed": "fresh throughput tonnage weightometer alimentacion alimentacao tonelaje aufgabe",
    "total": "combined gross",
    "water": "wtr dilution h2o agua eau wasser dilucion",
    "sump": "hopper pumpbox cajon pozo",
    "scats": "scat pebble pebbles peb oversize recycle",
    "speed": "spd rpm velocidad velocidade vitesse drehzahl",
    "pressure": "press pres presion pressao pression druck",
    "bearing": "brg trunnion descanso descansos mancal palier lager",
    "cyclone": "cyc cyclones ciclon ciclones zyklon",
    "flow": "flowrate caudal flujo vazao debit",
    "solids": "density dens solidos densidad",
    "fines": "fine psd finos",
    "balls": "ball bm media steel bolas",
    "crusher": "chancador britador brecher",
    "sound": "noise acoustic audio ear microphone ruido sonido bruit schall",
    "belt": "conveyor conv correa cinta faja",
    "feeder": "apron alimentador",
    "pump": "bomba pompe pumpe",
    "temperature": "temp temperatura",
}
_MEANINGS = {other: word for word, others in _SYNONYMS.items() for other in (word, *others.split())}
_SUFFIXES: dict[Role, str] = {
    "other": "mode alm alarm hh ll hi lo limit tot totaliser totalizer acc accum",
    "setpoint": "sp sv spt rsp wsp lsp set setpoint stpt target consigna consigne sollwert",
    "calculated": "cpv calc calculated",
    "reading": "pv meas measured istwert",
    "output": "op out co",
    "either": "mv cv",
}
# The variable, a modifier such as Q for a total, and what the instrument does.
_ISA = re.compile(r"([AWFJSPDYXNUVILTZ])(Q|F|D)?(I|T|Y|C|R|IT|IC|RC|IR|IRC|IY|ICA|IA|ISA)|(W)E")
_LETTERS = re.compile(r"([A-Za-z]+)([-_ ]?\d+[A-Za-z]?(?![A-Za-z]))?")


@dataclass(frozen=True)
class TagName:
    """A header, taken apart."""

    words: frozenset[str]
    letters: str
    """Its ISA letters, such as WIC, if it has any."""
    role: Role
    loop: str
    """The header without its suffix, which a loop's reading, setpoint and output share."""


def words_of(text: str) -> frozenset[str]:
    """Each in its usual English form."""
    return frozenset(_MEANINGS.get(w, w) for w in re.findall("h2o|[a-z]+", _plain(text).lower()))


def parse_name(header: str) -> TagName:
    """Of a header without its unit."""
    text = _plain(header)
    # CV with a number after it is a conveyor.
    tokens = re.findall(r"[a-z]+(?![a-z]|[-_ ]?\d)|cpv", text.lower().replace("set point", "sp"))
    roles = [role for role, said in _SUFFIXES.items() if set(said.split()) & set(tokens)]
    role: Role = roles[0] if roles else "reading"
    letters = ""
    # Areas and equipment come first, so the last letters that fit are the instrument's.
    for word, number in _LETTERS.findall(text):
        coded = bool(number) or (word.isupper() and word[1:] in ("I", "T", "IT", "IC"))
        if coded and _ISA.fullmatch(word.upper()):
            letters = word.upper()
    if role == "reading" and letters[1:].endswith("Y"):
        role = "calculated"
    suffixes = {suffix for said in _SUFFIXES.values() for suffix in said.split()}
    loop = "".join(t for t in re.findall(r"[a-z]+|\d+", text.lower()) if t not in suffixes)
    return TagName(words_of(header), letters, role, loop)


def _plain(text: str) -> str:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", text)
    return unicodedata.normalize("NFKD", spaced).encode("ascii", "ignore").decode()
