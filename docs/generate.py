"""Write the manual's pages that come from the code: layers.md and api.md. `make docs` runs this."""

import inspect
import re
from dataclasses import replace
from pathlib import Path
from textwrap import dedent, fill

import atlas
from atlas._layers.plan import all_layers, make_plan
from atlas._layers.setup import settings_of
from atlas._physics.definitions import Definition
from atlas._physics.offer import Offer
from atlas._recipe.loading import load_recipe
from atlas._recipe.schema import GROUPS
from atlas.catalog import ProfileReader

LAYERS_INTRODUCTION = """\
# Layers

<!-- Made from the code by `make docs`. Edit the entries in atlas/_layers, not this page. -->

A layer has one name in the Zarr, the GeoTIFFs, the figures and the tables. `<def>` and `<other>`
are [jet definitions](methods.md#jet-definitions). Each layer is divided by its own count of usable
profiles, and is NaN where there are none. A layer that a source's levels can't support is left
out, and the terminal, the page and `manifest.json` say why. The headings are the groups that a
[recipe](recipes.md#keys) chooses under `layers`.
"""

API_INTRODUCTION = """\
# Python reference

<!-- Made from the docstrings by `make docs`. Edit those in atlas/_api, not this page. -->

This is the whole public API. [Work in Python](python.md) shows the functions together. They print
only progress, on standard error. Warnings go to the logger `atlas`.

The examples need `import atlas` and `import xarray as xr`. The tests run them on a small synthetic
`era5.nc`, of ERA5's model levels, and on `mast.csv`, a table of the winds in one of its cells.
"""


def layers_page() -> str:
    one, other = (Definition(name, source="the definition's") for name in ("<def>", "<other>"))
    settings = settings_of(load_recipe({"sources": {"any": "any"}, "layers": GROUPS}))
    offer = Offer((10, 100, 300, 500), 3600, norths=("earth",) * 4)
    setup = make_plan(replace(settings, definitions=(one, other)), offer).setup
    lines = [LAYERS_INTRODUCTION.rstrip()]
    for group in GROUPS:
        lines += [
            "",
            f"## `{group}`",
            "",
            "| layer | units | meaning | formula | source |",
            "|---|---|---|---|---|",
        ]
        for layer in all_layers(setup):
            if layer.group == group and layer.definitions[:1] != (other.name,):
                words = (
                    (layer.title, "")
                    if layer.by and not layer.by.of_profiles
                    else (layer.meaning, layer.formula)
                )
                cells = (
                    layer.units,
                    words[0],
                    words[1] or "as the layer without the suffix",
                    layer.source,
                )
                lines.append(f"| `{layer.name}` | " + " | ".join(cells).replace("<", "&lt;") + " |")
    return "\n".join(lines) + "\n"


def api_page() -> str:
    functions = [name for name in atlas.__all__ if name[0].islower()]
    public = {f"atlas.{name}": getattr(atlas, name) for name in [*functions, "InputError"]}
    public["atlas.catalog.ProfileReader"] = ProfileReader
    contents = ["| name | purpose |", "|---|---|"]
    for name, thing in public.items():
        summary = inspect.getdoc(thing).partition(". ")[0].splitlines()[0].rstrip(".")
        contents.append(f"| [`{name}`](#{name.replace('.', '').lower()}) | {summary} |")
    entries = [_entry(name, thing) for name, thing in public.items()]
    return "\n\n".join([API_INTRODUCTION.rstrip(), "\n".join(contents), *entries]) + "\n"


def _entry(name: str, thing: object) -> str:
    """The Markdown section for a function or class, from its docstring in Google's style."""
    text, *rest = re.split(r"(?m)^(Args|Returns|Raises|Example):\n", inspect.getdoc(thing))
    parts = [f"## `{name}`", text.strip()]
    if inspect.isfunction(thing):
        parts.append(f"```python\n{_call(name, thing)}\n```")
    for heading, indented in zip(rest[::2], rest[1::2], strict=True):
        body = dedent(indented).strip()
        if heading == "Example":
            parts.append(f"```pycon\n{body}\n```")
        elif heading == "Returns":
            parts.append(f"**Returns.** {body}")
        else:
            items = (line.split(": ", 1) for line in re.sub(r"\n +", " ", body).splitlines())
            columns = "| parameter | meaning |" if heading == "Args" else "| raises | when |"
            rows = [f"| `{key}` | {words} |" for key, words in items]
            parts.append("\n".join([columns, "|---|---|", *rows]))
    return "\n\n".join(parts)


def _call(name: str, function: object) -> str:
    """A function's signature without annotations, wrapped if it is long."""
    signature = inspect.signature(function)
    bare = [one.replace(annotation=one.empty) for one in signature.parameters.values()]
    listed = str(inspect.Signature(bare))[1:-1]
    return fill(f"{name}({listed})", 88, subsequent_indent="    ")


PAGES = {"layers.md": layers_page, "api.md": api_page}

if __name__ == "__main__":
    for page, write in PAGES.items():
        Path(__file__).with_name(page).write_text(write(), "utf-8", newline="\n")
