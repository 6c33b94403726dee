"""The step of `make lab` that follows the build, run from the checkout."""

import argparse
from pathlib import Path

from .build import copy_notebooks

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("form", choices=["notebooks"])
    parser.parse_args()
    for name in copy_notebooks(Path("_build/html"), Path("notebooks")):
        print(f"Kept your changes to notebooks/{name}. Delete it to get the book's version.")
