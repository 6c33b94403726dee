"""Check that a file of pins is complete, and installs from wheels alone, on each platform."""

import os
import subprocess
import sys
import tempfile
from itertools import product
from pathlib import Path

PYTHONS = ["3.11", "3.12", "3.13"]
OLDEST_MACOS = "13.0"  # a wheel for one version of macOS installs on the later ones
PLATFORMS = [
    "aarch64-apple-darwin",
    "x86_64-apple-darwin",
    "aarch64-manylinux_2_28",
    "x86_64-manylinux_2_28",
    "x86_64-pc-windows-msvc",
]


def fault(pins: list[str], python: str, platform: str) -> str | None:
    """Why `pins` would not install there, or None if they would."""
    with tempfile.TemporaryDirectory() as empty:
        command = [
            sys.executable,
            "-m",
            "uv",
            "pip",
            "install",
            "--dry-run",
            "--color",
            "never",
            "--target",
            empty,
        ]
        command += [
            "--python",
            sys.executable,
            "--python-version",
            python,
            "--python-platform",
            platform,
        ]
        command += ["--only-binary", ":all:", "-r", "-"]
        environment = os.environ | {"MACOSX_DEPLOYMENT_TARGET": OLDEST_MACOS}
        done = subprocess.run(
            command, input="\n".join(pins), env=environment, capture_output=True, encoding="utf-8"
        )
    if done.returncode:
        return done.stderr
    chosen = {
        line.removeprefix(" + ") for line in done.stderr.splitlines() if line.startswith(" + ")
    }
    if not chosen:
        return f"uv listed nothing to install:\n{done.stderr}"
    unpinned = chosen - {pin.split()[0] for pin in pins}
    return f"needed but not pinned: {', '.join(sorted(unpinned))}" if unpinned else None


def main(file: Path) -> int:
    pins = [
        line
        for line in file.read_text("utf-8").splitlines()
        if line and not line.startswith(("-e", "#"))
    ]
    status = 0
    for platform, python in product(PLATFORMS, PYTHONS):
        found = fault(pins, python, platform)
        print(f"{platform}, Python {python}: {found or 'resolves'}", flush=True)
        if found:
            status = 1
    return status


if __name__ == "__main__":
    sys.exit(main(Path(sys.argv[1])))
