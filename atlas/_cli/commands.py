"""The `atlas` command. Each subcommand imports what it needs, so that help and errors are quick."""

import argparse
import atexit
import gc
import io
import logging
import os
import re
import shlex
import signal
import sys
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from atlas._support.errors import InputError, WorkerFailure
from atlas._support.tuning import tune_process
from atlas._support.version import __version__

log = logging.getLogger("atlas")
_CARRY_ON = "Finished work is kept: the same command carries on."


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="atlas",
        description="Maps of low-level jets, wind shear and power-density bias for offshore wind.",
        epilog="Try `atlas build us_east`: without --data it builds from a synthetic sample.",
    )
    parser.add_argument("--version", action="version", version=f"llj-atlas {__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)

    def command(
        run: Callable[[argparse.Namespace], int | None],
        name: str,
        words: str,
        recipe: str = "recipe",
    ) -> argparse.ArgumentParser:
        one = commands.add_parser(
            name, help=words, description=f"{words[0].upper()}{words[1:]}.", allow_abbrev=False
        )
        one.set_defaults(run=run, command=name)
        if recipe:
            one.add_argument(
                recipe, metavar="RECIPE", help="a recipe's path, or a shipped one's name"
            )
            one.add_argument(
                "--data",
                metavar="DIR",
                help="the folder that catalogs read from (default: $ATLAS_DATA)",
            )
            one.add_argument(
                "--source",
                metavar="NAME",
                action="append",
                help="use only this source; may be repeated",
            )
        return one

    build = command(_build, "build", "make the maps of a recipe")
    build.add_argument("--out", metavar="DIR", help="default: outputs/<name>")
    where = build.add_mutually_exclusive_group()
    where.add_argument(
        "--workers",
        type=int,
        metavar="N",
        help="local worker processes (default: as cores and memory allow)",
    )
    where.add_argument("--scheduler", metavar="ADDRESS", help="a Dask scheduler's address or file")
    build.add_argument("--fresh", action="store_true", help="ignore checkpoints and read all again")

    command(_plan, "plan", "say what would be read and made, and what is missing")
    fetch = command(_fetch, "fetch", "download what a recipe needs into the data folder")
    fetch.add_argument("--dry-run", action="store_true", help="only say how much")
    init = command(_init, "init", "copy the shipped recipes and catalogs, to edit", recipe="")
    init.add_argument("folder", metavar="DIR")

    site = command(
        _site,
        "site",
        "report on a point record, or on one cell of a gridded source",
        recipe="--recipe",
    )
    site.add_argument(
        "files",
        metavar="FILE",
        nargs="*",
        help=(
            "the record's files, or `sample` for a synthetic buoy; without any, the recipe's source"
        ),
    )
    validate = command(_validate, "validate", "score each source of a recipe against observations")
    validate.add_argument(
        "--observed",
        metavar="FILE",
        nargs="+",
        action="extend",
        required=True,
        help="the record's files, or `sample` for a synthetic buoy",
    )
    for one in (site, validate):
        one.add_argument(
            "--at",
            metavar="LAT,LON",
            help="the site, in degrees north and east (default: the record's own)",
        )
        one.add_argument("--out", metavar="DIR", help="default: a folder in outputs/")
        table = one.add_argument_group("what a point record may not say itself")
        table.add_argument(
            "--dates", choices=["day-first", "month-first"], help="how to read 01/02/2020"
        )
        table.add_argument(
            "--utc-offset", type=float, metavar="HOURS", help="how far its clock is ahead of UTC"
        )
        table.add_argument(
            "--stamps",
            choices=["start", "middle", "end", "instant"],
            help="where a stamp lies in its averaging interval",
        )
        table.add_argument(
            "--min-availability",
            type=float,
            metavar="PERCENT",
            help="lidar values under this are missing (default: 80)",
        )
    return parser


def _recipe(arguments: argparse.Namespace) -> Any:
    from atlas._recipe.loading import load_recipe

    return load_recipe(arguments.recipe, arguments.source)


def _build(a: argparse.Namespace) -> None:
    from atlas._api.build import run_build

    built = run_build(_recipe(a), a.data, a.out, a.workers, a.scheduler, a.fresh, progress=True)
    from atlas._cli.terminal import print_built

    print_built(built)


def _plan(a: argparse.Namespace) -> None:
    recipe = _recipe(a)
    from atlas._cli.plan import print_plan
    from atlas._sources.origins import data_folder

    print_plan(recipe, data_folder(a.data))


def _fetch(a: argparse.Namespace) -> int:
    recipe = _recipe(a)
    from atlas._fetch.command import fetch
    from atlas._sources.origins import data_folder

    data = data_folder(a.data)
    if data is None:
        raise InputError("say where to put the files, with --data DIR.")
    return fetch(recipe, data, a.dry_run)


def _init(a: argparse.Namespace) -> None:
    from atlas._support.bundle import copy_shipped

    try:
        written, kept = copy_shipped(Path(a.folder))
    except (PermissionError, FileExistsError, NotADirectoryError) as error:
        raise InputError(
            f"can't write to {a.folder}: {error.strerror}. Choose another folder."
        ) from None
    for path in written:
        print(f"wrote {path}")
    for path in kept:
        print(f"kept  {path}, which was there already")
    print(f"Next: atlas build {shlex.quote(str(Path(a.folder, 'recipes', 'us_east.yaml')))}")
    print("To use a copied catalog, name it by its path: catalog: ../catalogs/era5.yaml")


def _site_request(a: argparse.Namespace, files: list[str]) -> Any:
    recipe = _recipe(a) if a.recipe else None
    from atlas._sites.request import make_request

    options = {
        key: getattr(a, key) for key in ("dates", "utc_offset", "stamps", "min_availability")
    }
    return make_request(recipe, files, a.at, a.data, a.out, options)


def _site(a: argparse.Namespace) -> None:
    if a.source and not a.recipe:
        raise InputError("--source chooses among a recipe's sources. Give --recipe too.")
    request = _site_request(a, a.files)
    from atlas._sites.site import run_site

    run_site(request)


def _validate(a: argparse.Namespace) -> None:
    request = _site_request(a, a.observed)
    from atlas._sites.validate import run_validate

    run_validate(request)


class _Words(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        level = f"{record.levelname.lower()}: " if record.levelno >= logging.WARNING else ""
        return "\n".join(level + line for line in record.getMessage().split("\n"))


def _with_values_attached(words: Sequence[str]) -> list[str]:
    """argparse would take the -33.9,18.4 of `--at -33.9,18.4` for an option."""
    joined: list[str] = []
    for word in words:
        if joined and joined[-1] == "--at" and re.match(r"-[\d.]", word):
            joined[-1] += f"={word}"
        else:
            joined.append(word)
    return joined


def main(words: Sequence[str] | None = None) -> int:
    """Returns 0 when done, 2 for bad input, and 1 for any other failure."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace", line_buffering=True)
    arguments = _parser().parse_args(
        _with_values_attached(sys.argv[1:] if words is None else words)
    )
    handler = logging.StreamHandler()
    handler.setFormatter(_Words())
    level = log.level
    log.addHandler(handler)
    log.setLevel(logging.INFO)
    if words is None:  # Run as a program, not called from one.
        tune_process()
        atexit.register(gc.freeze)  # A last collection would only delay the exit.
        # A batch system's warning is taken like Ctrl-C: save, then stop.
        signal.signal(signal.SIGTERM, signal.default_int_handler)
    resumable = _CARRY_ON if arguments.command in ("build", "fetch") else ""
    try:
        return arguments.run(arguments) or 0
    except InputError as error:
        log.error("%s", error)
        return 2
    except KeyboardInterrupt:
        log.error("interrupted. %s", resumable)
        return 1
    except BrokenPipeError:  # as in `atlas plan … | head`
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except (OSError, MemoryError, WorkerFailure) as error:
        log.error("%s. %s", str(error).rstrip(".") or "out of memory", resumable)
        return 1
    finally:
        log.removeHandler(handler)
        log.setLevel(level)
