"""The shape that all reports share, and their sentences against their numbers."""

import calendar
import json
import re
from pathlib import Path
from unittest import mock

import numpy as np
import pandas as pd
import pytest
from playwright.sync_api import sync_playwright
from support import files, twin
from support.reports import quick_site
from support.running import command, program, recipe_for, write_recipe

import atlas
from atlas._sites.site.findings import Findings

HEIGHTS = [20.0, 60, 100, 150, 200, 260, 320, 400]
YEAR = files.winds(4 * 365, (1, 1), heights=HEIGHTS, start="2021-01-01", freq="6h")
DAYS = files.winds(200, heights=HEIGHTS, start="2021-03-02")
KEYS = {"jets": {"definitions": ["falloff"], "window": [20, 400]}}
NASTY = "<img src=x onerror=alert(1)>{0}&amp;"


def site_of(table, **keys):
    table.to_csv("mast.csv", index=False)
    quick_site(recipe=recipe_for("mast.csv", **KEYS | keys))
    return json.loads(Path("out/summary.json").read_text("utf-8"))


def assert_says(words, *expected):
    """The sentence has just these numbers in this order, each to its last digit."""
    found = re.findall(r"(?<![\w.])[−+]?\d[\d,]*(?:\.\d+)?", words)
    assert len(found) == len(expected), words
    for text, value in zip(found, expected, strict=True):
        said = float(text.replace(",", "").replace("−", "-"))
        assert said == pytest.approx(value, abs=0.501 * 10 ** -len(text.partition(".")[2])), words


def test_a_sites_findings_are_its_layers_in_words():
    summary = site_of(files.table(YEAR), layers=["headline", "jets", "cycles", "rotor", "loads"])
    said, layers = summary["findings"], summary["layers"]
    assert list(said) == ["frequency", "timing", "rotor", "energy", "loads", "caveat"]
    jets = {key.replace("_falloff", ""): x for key, x in layers.items() if "falloff" in key}
    share = jets["llj_frequency"]
    assert_says(said["frequency"], share, jets["llj_frequency_ci95"], 95, 20, 400)
    by_month, by_hour = jets["llj_frequency_by_month"], jets["llj_frequency_by_hour"][::6]
    start = 6 * np.argmax(by_hour)
    assert calendar.month_name[np.argmax(by_month) + 1] in said["timing"]
    assert_says(said["timing"], max(by_month), start, start + 6, max(by_hour), jets["llj_duration"])
    inside, above = (100 * jets[f"llj_{place}_rotor"] / share for place in ("in", "above"))
    assert_says(said["rotor"], jets["llj_core_height"], inside, above, 30, 270)
    assert "cannot show a core below it" in said["rotor"]
    gain = jets["llj_energy_gain"]
    assert_says(said["energy"], jets["capacity_factor_llj"], layers["capacity_factor"], abs(gain))
    assert ("jets add" if gain > 0 else "jets take") in said["energy"]
    assert_says(said["loads"], jets["blade_damage_llj"], jets["tilt_damage_llj"], share)
    assert "depends on the definition" in said["caveat"]
    found = [twin.core("falloff", HEIGHTS, u) is not None for u in YEAR.speed[..., 0, 0]]
    assert summary["jets"]["profiles"] == sum(found)
    assert_says(summary["answers"]["loads"], layers["blade_load_bias"], layers["tilt_load_bias"])

    def caveat(**coverage):
        changed = summary | {"coverage": summary["coverage"] | coverage}
        return Findings(changed).opening()["caveat"]

    assert "only 120 days" in caveat(usable_days=120)
    assert "in 11 months" in caveat(calendar_months=11)
    assert "In 50 % of the profiles" in caveat(times=2 * len(YEAR.times))
    assert "above 150 m" in caveat(window_levels_m=HEIGHTS[:5])
    assert "only 4 levels" in caveat(window_levels_m=HEIGHTS[-4:])
    assert "atlas validate" in caveat(measured=False)


def test_a_site_without_jets_says_so_and_nothing_more_of_them():
    rising = DAYS.speed[:, :1] + np.array([0, 1, 1.2, 2, 2.1, 3, 3.1, 4])[:, None, None]
    summary = site_of(files.table(files.Winds(DAYS.times, DAYS.heights, rising, DAYS.direction)))
    said, layers = summary["findings"], summary["layers"]
    assert list(said) == ["frequency", "energy", "wind", "direction", "caveat"]
    assert said["frequency"].startswith("No low-level jet") and layers["llj_frequency_falloff"] == 0
    assert_says(said["frequency"], layers["sample_count"], 20, 400)
    assert_says(said["energy"], layers["capacity_factor"], abs(layers["power_density_bias"]))
    assert_says(said["wind"], layers["wind_speed_hub"], 150, layers["large_shear_frequency"])
    assert_says(said["caveat"], 200 / 24, 1)
    assert not {"timing", "rotor", "inflow"} & set(summary["answers"])


def test_a_site_without_directions_has_no_word_on_them_or_on_loads():
    table = files.table(DAYS).filter(regex="time|speed")
    summary = site_of(table, layers=["headline", "jets", "rotor", "climate", "loads"])
    said = summary["findings"]
    assert list(said) == ["frequency", "timing", "rotor", "energy", "wind", "caveat"]
    assert_says(said["frequency"], summary["layers"]["llj_frequency_falloff"], 20, 400)
    assert "too short to say how surely" in said["frequency"]
    assert "March" not in said["timing"]  # One month is no peak.
    assert "if this record is typical" in said["energy"]
    assert not {"direction", "loads"} & set(summary["answers"])
    assert "the data have no wind direction" in Path("out/index.html").read_text("utf-8")


@pytest.mark.parametrize(("rows", "columns"), [(1, "."), (12, "."), (200, "time|_150m")])
def test_the_barest_records_get_whole_sentences(rows, columns):
    summary = site_of(files.table(DAYS).filter(regex=columns)[:rows])
    for words in [*summary["findings"].values(), *summary["answers"].values()]:
        assert words.endswith(".") and not re.search(r"None|nan|[{}]| [,.;]|  | – ", words), words
    assert "most frequent" not in summary["findings"].get("timing", "")
    assert ("frequency" in summary["findings"]) == (columns == ".")


def test_a_validations_findings_are_its_scores_in_words(capsys):
    files.table(DAYS).to_csv("mast.csv", index=False)
    noise = np.random.default_rng(1).normal(0.5, 0.7, DAYS.speed.shape)
    model = files.table(files.Winds(DAYS.times, DAYS.heights, DAYS.speed + noise, DAYS.direction))
    model.drop(columns=model.filter(regex="_(100|200)m")).to_csv("model.csv", index=False)
    recipe = write_recipe("model.csv", **KEYS)
    with mock.patch("atlas._sites.validation.report.figures"):
        said = atlas.validate(recipe, "mast.csv", out="out")["findings"]
        printed = command(capsys, "validate", recipe, "--observed", "mast.csv", "--out", "out")[1]
    plain, matched = (
        json.loads(Path("out", name).read_text("utf-8"))["it"]["falloff"]
        for name in ("scores.json", "scores_matched.json")
    )
    assert plain["misses"] != matched["misses"]
    for topic, one in (("misses", plain), ("matched", matched)):
        seen = one["hits"] + one["misses"]
        assert_says(said[topic], one["hits"], seen, one["hit_rate"], one["false_alarms"])
    assert_says(said["speed"], plain["speed_bias"], plain["speed_rmse"], plain["wind_correlation"])
    assert_says(said["cores"], plain["core_height_bias"], plain["core_speed_bias"])
    assert "what the model misses" in said["misses"]
    assert "what it could have seen" in said["matched"]
    assert all(words in " ".join(printed.split()) for words in said.values())
    assert "Both are taken at" in Path("out/index.html").read_text("utf-8")


def test_the_reports_in_a_browser(capsys):
    places = pd.DataFrame({"name": [NASTY, "B"], "lat": [55, 54.5], "lon": [3, 3.5]})
    places.to_csv("places.csv", index=False)
    recipe = write_recipe(files.save(files.era5(files.winds(100)), "a.nc"), title=NASTY)
    files.table(files.winds(100)).to_csv("a&amp;b.csv", index=False)
    with mock.patch("atlas._sites.page.as_png", return_value=b""):  # for speed
        printed = command(capsys, "site", "--recipe", recipe, "--at", "places.csv", "--out", "o")[1]
        scored = atlas.validate(recipe, "a&amp;b.csv", at=(55, 3), out="v")
    compared = json.loads(Path("o/summary.json").read_text("utf-8"))
    speeds = sorted(place["wind_speed_hub"] for place in compared["places"])
    assert_says(compared["findings"]["wind"].replace(NASTY, "A"), *speeds)
    assert compared["findings"]["wind"] in " ".join(printed.split())
    home = Path("o", compared["places"][0]["report"])
    site = json.loads((home / "summary.json").read_text("utf-8"))
    quiet = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=program("chromium"), args=quiet)
        page = browser.new_page(viewport={"width": 360, "height": 700})
        for folder, summary in ((Path("o"), compared), (Path("v"), scored), (home, site)):
            page.goto((folder / "index.html").absolute().as_uri())
            findings = page.locator("#summary li").all_inner_texts()
            assert findings == list(summary["findings"].values()) and 5 <= len(findings) <= 6
            assert NASTY in page.inner_text("body") and not page.locator("[onerror]").count()
            assert page.evaluate("document.documentElement.scrollWidth") <= 360
            links = page.locator("nav a").all()
            assert len(links) == page.locator("main > section").count() > 3
            for link in links:
                section = page.locator(link.get_attribute("href"))
                assert section.locator("h2").inner_text().endswith(link.inner_text())
                assert section.locator("h2 + .answer").inner_text().endswith(".")
                assert section.locator("figure").count() <= 6
            captions = page.locator("figcaption").all_inner_texts()
            assert len(captions) == len(list(folder.glob("figures/*"))) and all(captions)
            for target in page.eval_on_selector_all(
                "a", "all => all.map(a => a.attributes.href.value)"
            ):
                assert target.startswith("#") or (folder / target).exists()
        folded = page.locator("details table").first
        assert not folded.is_visible()
        page.evaluate("dispatchEvent(new Event('beforeprint'))")
        assert folded.is_visible()
