"""Compiles a unit's sources: with the machine's C compiler, or for any platform with Zig's."""

import shutil
import subprocess
import sys
import tempfile
from importlib.util import find_spec
from pathlib import Path
from platform import machine

from ...core.errors import InputError, SagmpcError, quote, suggest
from ...core.results import write_files
from .sources import MAIN_FILE

# By FMI's name for a platform: the ending of a library, and Zig's name for it. FMI 2.0's own names
# all mean x86, so those for ARM are FMI 3.0's.
PLATFORMS = {
    "linux64": (".so", "x86_64-linux-gnu.2.17"),
    "win64": (".dll", "x86_64-windows-gnu"),
    "darwin64": (".dylib", "x86_64-macos"),
    "aarch64-linux": (".so", "aarch64-linux-gnu.2.17"),
    "aarch64-windows": (".dll", "aarch64-windows-gnu"),
    "aarch64-darwin": (".dylib", "aarch64-macos"),
}
_NATIVE_FLAGS = {
    "linux64": ['-DSAGMPC_GLIBC="2.2.5"'],
    "aarch64-linux": ['-DSAGMPC_GLIBC="2.17"'],
    # An importer on an ARM Mac may look only here, so the library serves both processors.
    "darwin64": ["-arch", "x86_64", "-arch", "arm64"],
}
# Fused multiply-adds would round differently from the simulator.
_FLAGS = ("-O1", "-ffp-contract=off", "-fvisibility=hidden", "-shared", "-DSAGMPC_OWN_TYPES", "-s")
NO_COMPILER = 'Install a C compiler, or Zig\'s with pip install ".[fmu]" in the sagmpc folder.'


def checked_platform(name: str) -> str:
    """A platform for which there is a compiler."""
    platform = name.strip().lower()
    if platform not in PLATFORMS:
        raise InputError(f"--platform: unknown platform {quote(name)}.{suggest(name, PLATFORMS)}")
    if compiler_for(platform) is None:
        raise SagmpcError(f"--platform: there is no compiler for {platform}. {NO_COMPILER}")
    return platform


def native_platforms() -> list[str]:
    """Those that this machine's own compiler builds for. None if FMI has no name for it."""
    processor = machine().lower() if sys.maxsize > 2**32 else ""
    on_arm, on_x86 = {
        "linux": (["aarch64-linux"], ["linux64"]),
        "win32": (["aarch64-windows"], ["win64"]),
        "darwin": (["aarch64-darwin", "darwin64"], ["darwin64"]),
    }.get(sys.platform, ([], []))
    return {"aarch64": on_arm, "arm64": on_arm, "x86_64": on_x86, "amd64": on_x86}.get(
        processor, []
    )


def compiler_for(platform: str) -> list[str] | None:
    """The start of its command, if there is one."""
    found = next(filter(None, map(shutil.which, ("cc", "gcc", "clang"))), None)
    if found and platform in native_platforms():
        return [found, *_NATIVE_FLAGS.get(platform, ())]
    if find_spec("ziglang") is None:
        return None
    return [sys.executable, "-m", "ziglang", "cc", "-target", PLATFORMS[platform][1]]


def compiled(sources: dict[str, str], platform: str) -> bytes:
    """The library, for a platform that has a compiler."""
    library = f"unit{PLATFORMS[platform][0]}"
    unix = [] if library.endswith(".dll") else ["-fPIC", "-lm"]
    command = [*(compiler_for(platform) or ()), *_FLAGS, MAIN_FILE, "-o", library, *unix]
    with tempfile.TemporaryDirectory(prefix="sagmpc-") as scratch:
        write_files(Path(scratch), sources)
        try:
            subprocess.run(command, cwd=scratch, capture_output=True, check=True)
            return Path(scratch, library).read_bytes()
        except (OSError, subprocess.CalledProcessError) as error:
            said = (getattr(error, "stderr", None) or b"").decode(errors="replace").strip()
            raise SagmpcError(f"compiling for {platform} failed: {said[:300] or error}") from None
