"""Rasters that GDAL works out from a result's own as they are drawn."""

from __future__ import annotations

import itertools
from html import escape
from pathlib import Path

from qgis.core import Qgis, QgsRasterDataProvider, QgsRasterLayer, QgsRasterRenderer

# The last is drawn on top: corners, then sides, then the map itself.
MOVES = sorted(itertools.product((0, 1, 2), repeat=2), key=lambda m: m.count(1))


def smooth_layer(path: Path, is_blended: bool = True) -> QgsRasterLayer:
    layer = QgsRasterLayer(str(path), "map", "gdal", QgsRasterLayer.LayerOptions(False))
    if is_blended:
        provider = layer.dataProvider()
        methods = getattr(Qgis, "RasterResamplingMethod", None) or provider.ResamplingMethod
        provider.setZoomedInResamplingMethod(methods.Bilinear)
        layer.setResamplingStage(Qgis.RasterResamplingStage.Provider)
    return layer


def set_band(renderer: QgsRasterRenderer, band: int) -> None:
    """Not every renderer had the first of these before QGIS 3.38."""
    if setter := getattr(renderer, "setInputBand", None) or getattr(renderer, "setBand", None):
        setter(band)


def grown(source: Path, cells: QgsRasterDataProvider, band: int) -> str:
    """One band over copies of itself, each moved by a cell."""
    nothing = cells.sourceNoDataValue(band)
    size = f'xSize="{cells.xSize()}" ySize="{cells.ySize()}"'
    copies = "".join(
        f"<ComplexSource><SourceFilename>{escape(str(source))}</SourceFilename>"
        f"<SourceBand>{band}</SourceBand><NODATA>{nothing}</NODATA>"
        f'<SrcRect xOff="0" yOff="0" {size}/>'
        f'<DstRect xOff="{x}" yOff="{y}" {size}/></ComplexSource>'
        for x, y in MOVES
    )
    return _virtual(cells, 1, [("", f"<NoDataValue>{nothing}</NoDataValue>{copies}")])


def divided(above: str, below: str, shift: float, cells: QgsRasterDataProvider) -> str:
    """Of two files that lie beside it: `above` / (`below` + `shift`)."""

    def quotient(band: int) -> str:
        sources = "".join(
            f'<ComplexSource><SourceFilename relativeToVRT="1">{escape(name)}</SourceFilename>'
            f"<SourceBand>{band}</SourceBand><ScaleOffset>{offset}</ScaleOffset>"
            "<ScaleRatio>1</ScaleRatio></ComplexSource>"
            for name, offset in ((above, 0), (below, shift))
        )
        return f"<NoDataValue>nan</NoDataValue><PixelFunctionType>div</PixelFunctionType>{sources}"

    kind = 'subClass="VRTDerivedRasterBand"'
    return _virtual(cells, 0, [(kind, quotient(band + 1)) for band in range(cells.bandCount())])


def _virtual(cells: QgsRasterDataProvider, margin: int, bands: list[tuple[str, str]]) -> str:
    """With a `margin` of so many cells. Each band has its attributes and its content."""
    columns, rows, extent = cells.xSize(), cells.ySize(), cells.extent()
    across, down = extent.width() / columns, extent.height() / rows
    west, north = extent.xMinimum() - margin * across, extent.yMaximum() + margin * down
    content = "".join(
        f'<VRTRasterBand dataType="Float32" band="{number}" {attributes}>{inner}</VRTRasterBand>'
        for number, (attributes, inner) in enumerate(bands, 1)
    )
    return (
        f'<VRTDataset rasterXSize="{columns + 2 * margin}" rasterYSize="{rows + 2 * margin}">'
        f"<SRS>{escape(cells.crs().toWkt())}</SRS>"
        f"<GeoTransform>{west!r}, {across!r}, 0, {north!r}, 0, {-down!r}</GeoTransform>"
        f"{content}</VRTDataset>"
    )
