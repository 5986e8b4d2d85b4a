"""Packs a plant's description, sources and binaries as one `.fmu` file."""

import io
import re
import uuid
import zipfile
from collections.abc import Callable, Sequence
from pathlib import Path

from ...core.errors import InputError, SagmpcError
from ...core.limits import MEGABYTE
from ...core.output import check_file_destination, write_bytes
from ...plant.simulator import Simulator
from ...plant.steady import OperatingPoint
from . import binaries
from .description import model_description
from .sources import unit_sources


def write_unit(
    start: OperatingPoint,
    path: Path,
    platforms: Sequence[str] | None,
    notify: Callable[[str], None] | None,
) -> Path:
    """A binary that was asked for must be built. This machine's, by default, may be missing."""
    if path.suffix.lower() != ".fmu":
        raise InputError(f"{path}: importers know a unit by its ending. End the name in .fmu.")
    check_file_destination(path)
    if path.is_file() and path.stat().st_size and not _is_ours(path):
        cause = "sagmpc did not write it, and it would be lost."
        raise InputError(f"{path}: {cause} Name another file, or remove it.")
    named = [platforms] if isinstance(platforms, str) else platforms or ()
    wanted = list(dict.fromkeys(map(binaries.checked_platform, named)))

    step_min = Simulator(start, start.plant.defaults.sample_min).step_min
    identifier = re.sub(r"\W|^(?=\d)", "_", path.stem, flags=re.ASCII)
    sources = unit_sources(start, step_min, identifier)
    guid = f"{{{uuid.uuid5(uuid.NAMESPACE_OID, ''.join(sources.values()))}}}"
    sources["plant.h"] += f'#define UNIT_GUID "{guid}"\n'
    built = {platform: binaries.compiled(sources, platform) for platform in wanted}
    why_none = ""
    if platforms is None:
        native = binaries.native_platforms()
        why_none = binaries.NO_COMPILER if native else "FMI has no name for this kind of machine."
        try:
            for platform in filter(binaries.compiler_for, native):
                built[platform] = binaries.compiled(sources, platform)
        except SagmpcError as error:
            why_none = f"The cause is that {error}"

    entries = {"modelDescription.xml": model_description(start, identifier, guid, step_min)}
    entries |= {f"sources/{name}": text.encode() for name, text in sources.items()}
    for platform, library in built.items():
        entries[f"binaries/{platform}/{identifier}{binaries.PLATFORMS[platform][0]}"] = library
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in entries.items():
            archive.writestr(name, content)
    write_bytes(path, [packed.getvalue()])
    if notify is not None:
        held = f"and binaries for {', '.join(built)}." if built else f"and no binary. {why_none}"
        notify(f"It holds its C sources, {held}".strip())
    return path


def _is_ours(path: Path) -> bool:
    try:
        with zipfile.ZipFile(path) as archive, archive.open("modelDescription.xml") as description:
            return b'generationTool="sagmpc ' in description.read(MEGABYTE)
    except (OSError, KeyError, zipfile.BadZipFile):
        return False
