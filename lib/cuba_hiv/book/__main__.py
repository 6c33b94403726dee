"""The steps of `make pdf` and `make lab` that follow the build, run from the checkout."""

import argparse
from pathlib import Path

from .build import copy_notebooks
from .pdf import write_pdf

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("form", choices=["pdf", "notebooks"])
site = Path("_build/html")
try:
    if parser.parse_args().form == "pdf":
        write_pdf(site, target := Path("_build/cuba-hiv.pdf"))
        print(f"The book is {target.resolve()}")
    else:
        for name in copy_notebooks(site, Path("notebooks")):
            print(f"Kept your changes to notebooks/{name}. Delete it to get the book's version.")
except ValueError as error:
    parser.error(str(error))
