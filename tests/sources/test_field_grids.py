"""Files from the field that were once misread or refused, against independent reference values."""

import json
import re

import pandas as pd
import pytest
import yaml
from support.running import REAL, needs_real_files

import atlas

pytestmark = needs_real_files
CASES = {
    case: (path.parent / case, expected)
    for path in sorted(REAL.glob("field/*grids/expected.json"))
    for case, expected in json.loads(path.read_text()).items()
}


@pytest.mark.parametrize("case", CASES)
def test_it_gives_the_reference_or_is_refused_for_its_cause(case):
    folder, expected = CASES[case]
    recipe = yaml.safe_load((folder / "recipe.yaml").read_text())
    for section, key in ((recipe["sources"]["s"], "files"), (recipe.get("zones", {}), "file")):
        if key in section:
            section[key] = str(folder / section[key])
    recipe["products"] = ["zarr"]
    if "refusal" in expected:
        with pytest.raises(atlas.InputError) as refusal:
            atlas.build(recipe, workers=1)
        assert re.search(expected["refusal"], str(refusal.value).replace(case, ""))
        return
    built = atlas.build(recipe, out="out", workers=1)
    found = built["s"]
    for name, mean in expected.get("means", {}).items():
        assert float(found[name].mean()) == pytest.approx(mean, rel=5e-4, abs=0.006), name
    assert not set(expected.get("absent", [])) & set(found)
    if "centre" in expected:
        known = found.sample_count.notnull()
        centre = [float(found[x].where(known).mean()) for x in ("latitude", "longitude")]
        assert centre == pytest.approx(expected["centre"], abs=0.02)
    if "zone_coverage_percent" in expected:
        assert (pd.read_csv("out/s/zones.csv").coverage_percent == 100).all()
    # The synthetic cases have constant levels, and nothing else that is unlike a sea wind.
    warnings = built.manifest["sources"]["s"]["warnings"]
    assert re.search(expected.get("named", ""), " ".join(warnings))
    assert [text for text in warnings if "In a sample" in text and "constant" not in text] == []
