"""docs/layers.md, made from the layers themselves. `make docs` writes it."""

from dataclasses import replace

from atlas._layers.plan import all_layers, make_plan
from atlas._layers.setup import settings_of
from atlas._physics.definitions import Definition
from atlas._physics.offer import Offer
from atlas._recipe.loading import load_recipe
from atlas._recipe.schema import GROUPS

_INTRODUCTION = """\
# Layers

<!-- Made from the code by `make docs`. Edit the entries in atlas/_layers, not this page. -->

A layer has one name in the Zarr, the GeoTIFFs, the figures and the tables. `<def>` and `<other>`
are [jet definitions](methods.md#jet-definitions). Each layer is divided by its own count of usable
profiles, and is NaN where there are none. A layer that a source's levels can't support is left
out, and the terminal, the page and `manifest.json` say why.
"""


def markdown() -> str:
    one, other = (Definition(name, source="the definition's") for name in ("<def>", "<other>"))
    settings = settings_of(load_recipe({"sources": {"any": "any"}, "layers": GROUPS}))
    offer = Offer((10, 100, 300, 500), 3600, norths=("earth",) * 4)
    setup = make_plan(replace(settings, definitions=(one, other)), offer).setup
    lines = [_INTRODUCTION.rstrip()]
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


if __name__ == "__main__":
    print(markdown(), end="")
