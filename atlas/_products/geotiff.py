"""A Cloud Optimized GeoTIFF for each layer, with a QGIS style beside it."""

import math
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import rasterio
import rasterio.shutil

from atlas._products.dataset import transform_of
from atlas._products.result import SYNTHETIC, Map, Result
from atlas._products.scales import Scale

_SMALLEST_OVERVIEW = 12  # cells a side


def write_geotiff(result: Result, one: Map, path: Path) -> None:
    count, height, width = one.values.shape
    profile = {
        "count": count,
        "height": height,
        "width": width,
        "dtype": "float32",
        "nodata": np.nan,
    }
    place = {"crs": result.grid.crs, "transform": transform_of(result.grid)}
    with (
        rasterio.Env(COG_TMP_COMPRESSION="NONE"),
        rasterio.open("", "w", driver="MEM", **profile, **place) as image,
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
    def add(parent: ElementTree.Element, tag: str, **attributes: object) -> ElementTree.Element:
        return ElementTree.SubElement(
            parent, tag, {key: str(value) for key, value in attributes.items()}
        )

    root = ElementTree.Element("qgis", version="3.22", styleCategories="Symbology|Metadata")
    renderer = add(
        add(root, "pipe"),
        "rasterrenderer",
        type="singlebandpseudocolor",
        band=1,
        opacity=1,
        alphaBand=-1,
        classificationMin=scale.low,
        classificationMax=scale.high,
    )
    add(add(renderer, "minMaxOrigin"), "limits").text = "None"
    ramp = add(
        add(renderer, "rastershader"),
        "colorrampshader",
        colorRampType="INTERPOLATED",
        classificationMode=2,
        clip=0,
        minimumValue=scale.low,
        maximumValue=scale.high,
    )
    suffix = f" {one.unit_words}".rstrip()
    for value, colour in zip(
        np.linspace(scale.low, scale.high, len(scale.colours)), scale.colours, strict=True
    ):
        add(
            ramp,
            "item",
            value=f"{value:.10g}",
            color=colour,
            alpha=255,
            label=f"{value:.4g}{suffix}",
        )
    marked = f"{suffix} ({SYNTHETIC})" if result.synthetic else suffix
    ends = {"minimumLabel": f"{scale.low:g}{suffix}", "maximumLabel": f"{scale.high:g}{marked}"}
    add(
        ramp,
        "rampLegendSettings",
        useContinuousLegend=1,
        orientation=2,
        direction=0,
        suffix=suffix,
        **ends,
    )
    metadata = add(root, "resourceMetadata")
    add(metadata, "title").text = _printable(f"{result.attributes()['title']}: {one.heading}")
    about = (one.meaning, one.basis, one.caveat, f"{result.label}, {result.period}")
    add(metadata, "abstract").text = _printable("\n".join(filter(None, about)))
    add(metadata, "rights").text = _printable(result.credit)
    ElementTree.indent(root)
    path.write_text(ElementTree.tostring(root, "unicode") + "\n", "utf-8")


def _printable(text: str) -> str:
    """XML can't hold control characters, even escaped."""
    return "".join(c if c >= " " or c == "\n" else " " for c in text)
