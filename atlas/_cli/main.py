"""The `atlas` command. Each subcommand imports what it needs, so that help and errors are quick."""

import argparse
import atexit
import gc
import io
import logging
import os
import re
import signal
import sys
import traceback
from collections.abc import Sequence
from contextlib import suppress
from typing import NoReturn

from atlas._cli import build, fetch, init, plan, site, validate
from atlas._support.errors import InputError, WorkerFailure
from atlas._support.redaction import clean
from atlas._support.tuning import tune_process
from atlas._support.version import __version__

log = logging.getLogger("atlas")
_CARRY_ON = "Finished work is kept: the same command carries on."


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        super().error(clean(message))


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="atlas",
        description="Maps of low-level jets, wind shear and power-density bias for offshore wind.",
        epilog="Try `atlas build us_east`: without --data it builds from a synthetic sample.",
    )
    parser.add_argument("--version", action="version", version=f"llj-atlas {__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for module in (build, plan, fetch, init, site, validate):
        name, words = module.__name__.rpartition(".")[2], module.HELP
        one = commands.add_parser(
            name, help=words, description=f"{words[0].upper()}{words[1:]}.", allow_abbrev=False
        )
        one.set_defaults(run=module.run, command=name)
        module.add_arguments(one)
    return parser


class _ToStandardError(logging.Handler):
    """A log handler that prints to whatever `sys.stderr` is now, as a progress bar replaces it."""

    def emit(self, record: logging.LogRecord) -> None:
        level = f"{record.levelname.lower()}: " if record.levelno >= logging.WARNING else ""
        # Keys that a message offers for a recipe stay as they are, to be pasted.
        with suppress(OSError):  # The terminal may be gone.
            print(re.sub(r"(?m)^(?!\s|\w+:$)", level, record.getMessage()), file=sys.stderr)


def _with_values_attached(words: Sequence[str]) -> list[str]:
    """The command's words with `--at -33.9,18.4` joined by =, lest argparse see two options."""
    joined: list[str] = []
    for word in words:
        if joined and joined[-1] == "--at" and re.match(r"-[\d.]", word):
            joined[-1] += f"={word}"
        else:
            joined.append(word)
    return joined


def main(words: Sequence[str] | None = None) -> int:
    """Run the `atlas` command. Returns 0 when done, 2 for bad input, 1 for any other failure."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace", line_buffering=True)
    arguments = _parser().parse_args(
        _with_values_attached(sys.argv[1:] if words is None else words)
    )
    handler = _ToStandardError()
    level = log.level
    log.addHandler(handler)
    log.setLevel(logging.INFO)
    if words is None:  # Run as a program, not called from one.
        tune_process()
        sys.excepthook = lambda *error: sys.stderr.write(
            clean("".join(traceback.format_exception(*error)))
        )
        atexit.register(gc.freeze)  # A last collection would only delay the exit.
        # A batch system's warning is taken like Ctrl-C: save, then stop.
        signal.signal(signal.SIGTERM, signal.default_int_handler)
        # So is a lost login, unless nohup has it ignored: batch jobs must still be cancelled.
        if hasattr(signal, "SIGHUP") and signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:
            signal.signal(signal.SIGHUP, signal.default_int_handler)
    resumable = _CARRY_ON if arguments.command in ("build", "fetch") else ""
    try:
        arguments.run(arguments)
        return 0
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
