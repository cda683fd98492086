"""Load the us_east sample in real QGIS, check its styles and place, and draw it with polygons.

QT_QPA_PLATFORM=offscreen /usr/bin/python3 checks/in_qgis.py ATLAS POLYGONS PICTURE.png
"""

import sys
from pathlib import Path

from qgis import core
from qgis.PyQt.QtCore import QSize
from qgis.PyQt.QtGui import QImage, QPainter

LAYER = "llj_frequency_falloff"
SIZE = QSize(800, 760)


def render(layers: list, settings: core.QgsMapSettings) -> QImage:
    settings.setLayers(layers)
    job = core.QgsMapRendererSequentialJob(settings)
    job.start()
    job.waitForFinished()
    return job.renderedImage()


def check(path: Path, leases: core.QgsVectorLayer, settings: core.QgsMapSettings) -> QImage:
    raster = core.QgsRasterLayer(str(path), path.stem)
    assert raster.isValid() and raster.crs().isValid(), path
    assert raster.renderer().type() == "singlebandpseudocolor", "the style was not loaded"
    ramp = raster.renderer().shader().rasterShaderFunction()
    legend = ramp.legendSettings()
    for label in (legend.minimumLabel(), legend.maximumLabel()):
        assert (label + legend.suffix()).count("%") == 1, "the legend must give its units once"

    # Under each lease, QGIS must have drawn the colour of the value that the file has there.
    picture, project, checked = render([raster], settings), core.QgsProject.instance(), 0
    to_map = core.QgsCoordinateTransform(leases.crs(), settings.destinationCrs(), project)
    to_file = core.QgsCoordinateTransform(settings.destinationCrs(), raster.crs(), project)
    for lease in leases.getFeatures():
        pixel = settings.mapToPixel().transform(
            to_map.transform(lease.geometry().centroid().asPoint())
        )
        x, y = int(pixel.x()), int(pixel.y())
        if not picture.rect().contains(x, y):
            continue
        place = to_file.transform(settings.mapToPixel().toMapCoordinates(x, y))
        value, found = raster.dataProvider().sample(place, 1)
        corner = to_file.transform(settings.mapToPixel().toMapCoordinates(x + 1, y + 1))
        if found and raster.dataProvider().sample(corner, 1)[0] == value:  # not on a cell's edge
            drawn = picture.pixelColor(x, y).getRgb()
            assert all(abs(a - b) < 24 for a, b in zip(drawn, ramp.shade(value)[1:], strict=True))
            checked += 1
    assert checked >= 1, "no polygon lies on the data"
    print(f"{path}: styled, and {checked} polygons lie on the right colour")
    return render([leases, raster], settings)


def main(atlas: str, polygons: str, output: str) -> None:
    leases = core.QgsVectorLayer(polygons, "leases", "ogr")
    assert leases.isValid(), f"can't read the polygons '{polygons}'"
    outline = {"style": "no", "outline_color": "#00e5a0", "outline_width": "0.4"}
    leases.renderer().setSymbol(core.QgsFillSymbol.createSimple(outline))
    settings = core.QgsMapSettings()
    settings.setDestinationCrs(core.QgsCoordinateReferenceSystem("EPSG:3857"))
    settings.setOutputSize(SIZE)
    settings.setExtent(core.QgsRectangle(-8.62e6, 4.12e6, -7.52e6, 5.28e6))
    sheet = QImage(2 * SIZE.width(), SIZE.height(), QImage.Format_RGB32)
    painter = QPainter(sheet)
    for n, source in enumerate(("era5", "now23")):
        path = Path(atlas, source, "geotiff", f"{LAYER}.tif")
        painter.drawImage(n * SIZE.width(), 0, check(path, leases, settings))
    painter.drawText(12, 22, "Synthetic sample: era5 (left) and now23 (right)")
    painter.end()
    sheet.save(output)


if __name__ == "__main__":
    application = core.QgsApplication([], False)
    application.initQgis()
    main(*sys.argv[1:])
    application.exitQgis()
