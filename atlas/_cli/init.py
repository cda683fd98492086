"""`atlas init`."""

import shlex
from argparse import ArgumentParser, Namespace
from pathlib import Path

from atlas._support.bundle import copy_shipped
from atlas._support.errors import InputError

HELP = "copy the shipped recipes and catalogs, to edit"


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("folder", metavar="DIR")


def run(given: Namespace) -> None:
    try:
        written, kept = copy_shipped(Path(given.folder))
    except (PermissionError, FileExistsError, NotADirectoryError) as error:
        raise InputError(
            f"can't write to {given.folder}: {error.strerror}. Choose another folder."
        ) from None
    for path in written:
        print(f"wrote {path}")
    for path in kept:
        print(f"kept  {path}, which was there already")
    print(f"Next: atlas build {shlex.quote(str(Path(given.folder, 'recipes', 'us_east.yaml')))}")
    print("To use a copied catalog, name it by its path: catalog: ../catalogs/era5.yaml")
