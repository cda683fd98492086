"""`atlas init`: copy the shipped recipes and catalogs into a folder."""

import shlex
import shutil
from argparse import ArgumentParser, Namespace
from pathlib import Path

from atlas._support.bundle import shipped
from atlas._support.writing import writing_to

HELP = "copy the shipped recipes and catalogs, to edit"


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("folder", metavar="DIR")


def run(given: Namespace) -> None:
    kept = []
    for kind in ("recipes", "catalogs"):
        for original in shipped(kind).values():
            copy = Path(given.folder, kind, original.name)
            with writing_to(given.folder, "folder"):
                if copy.exists():
                    kept.append(copy)
                    continue
                copy.parent.mkdir(parents=True, exist_ok=True)
                shutil.copyfile(original, copy)
            print(f"wrote {copy}")
    for path in kept:
        print(f"kept  {path}, which was there already")
    print(f"Next: atlas build {shlex.quote(str(Path(given.folder, 'recipes', 'us_east.yaml')))}")
    print("To use a copied catalog, name it by its path: catalog: ../catalogs/era5.yaml")
