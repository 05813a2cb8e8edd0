"""How results look. A result of the catalogue names its style."""

from qgis.core import QgsMapLayer, QgsRasterLayer

from ..layers.captions import Caption
from . import lines, points, polygons, rasters

_OF_RASTERS = {
    "rainfall": rasters.rainfall,
    "members": rasters.members,
    "error": rasters.error,
    "chance": rasters.chance,
    "gain": rasters.gain,
    "terrain": rasters.terrain,
}
_OF_VECTORS = {
    "gauges": points.gauges,
    "ranked": points.ranked,
    "kept": points.kept,
    "closed": points.closed,
    "isohyets": lines.isohyets,
    "thiessen": polygons.thiessen,
    "sites": points.sites,
    "outlines": polygons.outlines,
    "means": polygons.means,
    "steps": polygons.steps,
    "totals": polygons.totals,
    "errors": polygons.errors,
    "needed": polygons.needed,
}


def apply_style(name: str, layer: QgsMapLayer, caption: Caption) -> None:
    """A table, such as a result that was written as CSV, stays as it is."""
    styles = _OF_RASTERS if isinstance(layer, QgsRasterLayer) else _OF_VECTORS
    if name in styles and layer.isSpatial():
        styles[name](layer, caption)
        layer.triggerRepaint()
