import re

import pytest
from support.running import ROOT

from atlas._layers.table import markdown
from atlas._recipe.values import Section

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def test_the_table_of_layers_is_the_codes():
    assert (ROOT / "docs/layers.md").read_text("utf-8") == markdown(), "run `make docs`"


def sections(base=Section):
    return [one for kind in base.__subclasses__() for one in (kind, *sections(kind))]


def test_every_recipe_key_is_documented():
    spans = (re.findall(r"(?s)```.*?```|`[^`]+`", page.read_text("utf-8")) for page in PAGES)
    text = " ".join(span for found in spans for span in found)
    keys = {key for section in sections() for key in section.model_fields}
    assert {"sources", "utc_offset"} < keys
    assert [key for key in keys if not re.search(rf"\b{key}\b", text)] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    links = re.findall(r"\]\((?!https?:)([^)#]+)", page.read_text("utf-8"))
    assert [link for link in links if not (page.parent / link).exists()] == []
