"""The tutorial, block by block: its recipes, its commands, what they print and what they write."""

import re
import shlex
from pathlib import Path

import pytest
import yaml
from support.running import ROOT, command

TUTORIAL = (ROOT / "docs/tutorial.md").read_text("utf-8")
NUMBER = re.compile(r"-?\d+\.\d+")


def is_printed(line, output):
    """Whether the output has the line, with any spacing, and its decimals to within rounding."""

    def parts(text):
        return NUMBER.sub("#", text).split(), [float(x) for x in NUMBER.findall(text)]

    words, numbers = parts(line)
    expected = words, pytest.approx(numbers, rel=0.002, abs=0.02)
    return expected in map(parts, output.splitlines())


def test_the_tutorial_works_as_written(capsys):
    _, after_install = TUTORIAL.split("\n## 2. ")
    recipe, output, ran = {}, "", []
    for kind, block in re.findall(r"(?s)```(\w+)\n(.*?)```", after_install):
        if kind == "yaml":
            recipe |= yaml.safe_load(block)
            Path("bight.yaml").write_text(yaml.safe_dump(recipe, sort_keys=False))
        elif kind == "sh":
            program, *words = shlex.split(block)
            in_this_process = ["--workers", 1] if words[0] == "build" else []
            status, output, errors = command(capsys, *words, *in_this_process)
            assert (program, status) == ("atlas", 0) and "warning" not in errors, errors
            ran.append(words[0])
        else:
            assert [line for line in block.splitlines() if not is_printed(line, output)] == []
    assert ran == ["plan", "build", "build"]
    paths = re.findall(r"`(outputs/[^`]+)`", TUTORIAL)
    assert paths and [path for path in paths if not Path(path).is_file()] == []
