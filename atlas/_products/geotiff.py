"""A Cloud Optimized GeoTIFF for each layer, with a QGIS style beside it."""

import math
from html import escape
from pathlib import Path

import numpy as np
import rasterio
import rasterio.shutil

from atlas._products.dataset import transform_of
from atlas._products.result import SYNTHETIC, Map, Result
from atlas._products.scales import Scale

_SMALLEST_OVERVIEW = 12  # cells a side
_QML = """\
<qgis version="3.22" styleCategories="Symbology|Metadata">
  <pipe>
    <rasterrenderer type="singlebandpseudocolor" band="1" opacity="1" alphaBand="-1"
        classificationMin="{low}" classificationMax="{high}">
      <minMaxOrigin><limits>None</limits></minMaxOrigin>
      <rastershader>
        <colorrampshader colorRampType="INTERPOLATED" classificationMode="2" clip="0"
            minimumValue="{low}" maximumValue="{high}">
          {items}
          <rampLegendSettings useContinuousLegend="1" orientation="2" direction="0"
              minimumLabel="{low:g}{units}" maximumLabel="{high:g}{units}{mark}" />
        </colorrampshader>
      </rastershader>
    </rasterrenderer>
  </pipe>
  <resourceMetadata>
    <title>{title}</title>
    <abstract>{abstract}</abstract>
    <rights>{rights}</rights>
  </resourceMetadata>
</qgis>
"""


def write_geotiff(result: Result, one: Map, path: Path) -> None:
    count, height, width = one.values.shape
    layout = {"count": count, "height": height, "width": width, "dtype": "float32"}
    place = {"crs": result.grid.crs, "transform": transform_of(result.grid)}
    with (
        rasterio.Env(COG_TMP_COMPRESSION="NONE"),
        rasterio.open("", "w", driver="MEM", nodata=np.nan, **layout, **place) as image,
    ):
        image.write(one.values)
        image.update_tags(**result.attributes(one))
        image.descriptions = one.split.labels if one.split else (one.name,)
        image.units = (one.units,) * count
        for band, values in enumerate(one.values, start=1):
            if (known := values[np.isfinite(values)].astype(float)).size:
                image.update_tags(
                    band,
                    STATISTICS_MINIMUM=known.min(),
                    STATISTICS_MAXIMUM=known.max(),
                    STATISTICS_MEAN=known.mean(),
                    STATISTICS_STDDEV=known.std(),
                    STATISTICS_VALID_PERCENT=100 * known.size / values.size,
                )
        levels = int(math.log2(max(min(height, width) / _SMALLEST_OVERVIEW, 1)))
        overviews = {"overview_count": levels} if levels else {"overviews": "none"}
        # The mean of 350° and 10° is not 180°.
        resampling = "nearest" if one.colours == "direction" else "average"
        with rasterio.MemoryFile() as memory:
            # Through memory: GDAL only logs a full disk, and Python raises.
            rasterio.shutil.copy(
                image,
                memory.name,
                driver="COG",
                blocksize=256 if max(height, width) > 512 else 128,
                compress="deflate",
                level=1,
                overview_resampling=resampling,
                **overviews,
            )
            path.write_bytes(memory.read())


def write_qml(result: Result, one: Map, scale: Scale, path: Path) -> None:
    units = _for_xml(f" {one.unit_words}".rstrip())
    values = np.linspace(scale.low, scale.high, len(scale.colours))
    items = (
        f'<item value="{value:.10g}" color="{colour}" alpha="255" label="{value:.4g}{units}" />'
        for value, colour in zip(values, scale.colours, strict=True)
    )
    about = (one.meaning, one.basis, one.caveat, f"{result.label}, {result.period}")
    style = _QML.format(
        low=scale.low,
        high=scale.high,
        items="\n          ".join(items),
        units=units,
        mark=f" ({SYNTHETIC})" if result.synthetic else "",
        title=_for_xml(f"{result.attributes()['title']}: {one.heading}"),
        abstract=_for_xml("\n".join(filter(None, about))),
        rights=_for_xml(result.credit),
    )
    path.write_text(style, "utf-8")


def _for_xml(text: str) -> str:
    """Text escaped for XML, with spaces for the control characters that XML can't hold."""
    return escape("".join(c if c >= " " or c == "\n" else " " for c in text))
