import re

import pytest
from support.running import ROOT

from atlas._layers.table import markdown
from atlas._recipe import schema

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def test_the_table_of_layers_is_the_codes():
    assert (ROOT / "docs/layers.md").read_text("utf-8") == markdown(), "run `make docs`"


def test_every_recipe_key_is_documented():
    text = (ROOT / "docs/recipes.md").read_text("utf-8")
    sections = [
        x for x in vars(schema).values() if isinstance(x, type) and issubclass(x, schema.Section)
    ]
    assert [
        key
        for section in sections
        for key in section.model_fields
        if not re.search(rf"\b{key}\b", text)
    ] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    links = re.findall(r"\]\((?!https?:)([^)#]+)", page.read_text("utf-8"))
    assert [link for link in links if not (page.parent / link).exists()] == []
