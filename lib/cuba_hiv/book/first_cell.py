"""Every notebook's first cell. It runs where nothing of ours is installed, so it stands alone."""


def install_library(wheel: str, top: str, site: str | None) -> None:
    """Install `wheel` from this folder or the notebooks' `top` one, or else from the `site`."""
    import importlib.util
    import subprocess
    import sys
    from pathlib import Path

    if importlib.util.find_spec("cuba_hiv"):
        return
    nearby = [file for file in (Path(wheel), Path(top, wheel)) if file.is_file()]
    advice = (
        f"Put {wheel} in this notebook's folder, and run this cell again. That file is in the "
        "book's notebooks.zip. Or run `pip install .` in a copy of the book's repository."
    )
    if not nearby and not site:
        raise ModuleNotFoundError(f"The library cuba_hiv is not installed. {advice}")

    source = str(nearby[0].resolve()) if nearby else f"{site}/{wheel}"
    print(f"Installing {source} and the packages that it needs. This can take a few minutes.")
    if not importlib.util.find_spec("pip"):
        subprocess.run([sys.executable, "-m", "ensurepip"], capture_output=True)
    command = [sys.executable, "-m", "pip", "install", "--quiet", source]
    pip = subprocess.run(command, capture_output=True, text=True, errors="replace")
    if pip.returncode:
        remedy = "The README in notebooks.zip has another way." if nearby else advice
        raise RuntimeError(f"pip could not install {source}. {remedy}\n\n{pip.stderr}")
    importlib.invalidate_caches()
    found = importlib.util.find_spec("cuba_hiv")
    print("Installed." if found else "Installed. Now restart the kernel.")
