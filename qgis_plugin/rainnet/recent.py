"""The layers that were used last. The next dialog starts with them, but scripts get no default."""

from __future__ import annotations

from collections.abc import Mapping

from qgis.core import QgsProject

_sources: dict[str, str | None] = {}


def remember(sources: Mapping[str, str]) -> None:
    """`sources` has the source of each parameter's layer. Gauges and readings go together."""
    if sources.keys() & {"GAUGES", "RAIN"}:
        _sources.update(GAUGES=sources.get("GAUGES"), RAIN=sources.get("RAIN"))
    if "CATCHMENTS" in sources:
        _sources["CATCHMENTS"] = sources["CATCHMENTS"]


def layer_id(parameter: str) -> str | None:
    if (source := _sources.get(parameter)) is None:
        return None
    layers = QgsProject.instance().mapLayers().values()
    return next((layer.id() for layer in layers if layer.source() == source), None)
