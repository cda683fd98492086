"""The manual: it is current and complete, its links hold, and its site works from disk."""

import inspect
import re
import runpy
import shutil

import pytest
from mkdocs.commands.build import build
from mkdocs.config import load_config
from mkdocs.exceptions import Abort
from playwright.sync_api import sync_playwright
from support.running import ROOT, command, program

import atlas
from atlas._recipe.values import Section

DOCS = ROOT / "docs"
PAGES = [ROOT / "README.md", *sorted(DOCS.rglob("*.md"))]
GENERATED = runpy.run_path(str(DOCS / "generate.py"))["PAGES"]


def build_site(folder, **settings):
    build(load_config(str(ROOT / "mkdocs.yml"), site_dir=str(folder), **settings))
    return folder


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    """The built manual. The build fails on a broken link or anchor, or a page outside the menu."""
    return build_site(tmp_path_factory.mktemp("manual"))


@pytest.fixture(scope="module")
def code_in_pages():
    spans = (re.findall(r"(?s)```.*?```|`[^`]+`", page.read_text("utf-8")) for page in PAGES)
    return " ".join(span for found in spans for span in found)


@pytest.mark.parametrize("page", GENERATED)
def test_a_generated_page_is_current(page):
    assert (DOCS / page).read_text("utf-8") == GENERATED[page](), "run `make docs`"


@pytest.mark.parametrize("name", [name for name in atlas.__all__ if name[0].islower()])
def test_a_docstring_explains_every_parameter_and_the_result(name):
    function = getattr(atlas, name)
    arguments, _ = inspect.getdoc(function).split("\nReturns:\n")
    explained = re.findall(r"(?m)^    \**(\w+): ", arguments)
    assert explained == list(inspect.signature(function).parameters)


def sections(base=Section):
    return [one for kind in base.__subclasses__() for one in (kind, *sections(kind))]


def test_every_recipe_key_is_documented(code_in_pages):
    keys = {key for section in sections() for key in section.model_fields}
    assert {"sources", "utc_offset"} < keys
    assert [key for key in keys if not re.search(rf"\b{key}\b", code_in_pages)] == []


@pytest.mark.parametrize("name", ["build", "plan", "fetch", "site", "validate"])
def test_every_flag_is_documented(name, code_in_pages, capsys):
    with pytest.raises(SystemExit):
        command(capsys, name, "--help")
    flags = set(re.findall(r"(?m)^  (--[a-z-]+)", capsys.readouterr().out))
    assert "--data" in flags
    assert flags - set(re.findall(r"--[a-z-]+", code_in_pages)) == set()


@pytest.mark.parametrize("link", ["gone.md", "README.md#gone", "#gone"])
def test_a_broken_link_fails_the_build(link, tmp_path, caplog):
    shutil.copytree(DOCS / "assets", "pages/assets")
    (tmp_path / "pages/README.md").write_text(f"# Home\n\n[a link]({link})\n")
    with pytest.raises(Abort):
        build_site(tmp_path / "site", docs_dir=str(tmp_path / "pages"), nav=["README.md"])
    assert "gone" in caplog.text


def test_the_readmes_links_hold(site):
    links = re.findall(r"\]\((?!https?:)([^)#]+)(?:#([^)]+))?\)", PAGES[0].read_text("utf-8"))
    assert links
    for path, anchor in links:
        assert (ROOT / path).exists(), path
        if anchor:
            page = (site / path.removeprefix("docs/")).with_suffix(".html")
            assert f'id="{anchor}"' in page.read_text("utf-8"), (path, anchor)


def test_search_works_from_disk_without_the_web(site):
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(
            executable_path=program("chromium"), args=["--disable-background-networking"]
        )
        page, faults = browser.new_page(offline=True), []
        page.on("pageerror", lambda error: faults.append(str(error)))
        page.on("request", lambda sent: sent.url.startswith("http") and faults.append(sent.url))
        page.goto((site / "index.html").as_uri())
        page.get_by_role("textbox", name="Search").press_sequentially("--wait-minutes")
        page.locator(".md-search-result__link[href*='clusters.html']").first.click()
        page.wait_for_selector("h2#on-slurm")
    assert faults == []
