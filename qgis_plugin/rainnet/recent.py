"""The inputs that a project used last. The next dialog starts with them, but scripts do not."""

from __future__ import annotations

import json
from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import Any

from qgis.core import QgsMapLayer, QgsProject

from .catalogue.kinds import Option, Tool
from .catalogue.shared import HOW_TO_READ, READINGS
from .relay import relay

GAUGE_SERIES = "GAUGE_SERIES"  # the file that has each gauge's series, and the words for it
_ENTRY = ("rainnet", "recent")
# Readings in inches must not come back without their unit, so these are kept or dropped together.
_OF_READINGS = {option.name for option in (*READINGS, *HOW_TO_READ)}
_OF_CATCHMENTS = {"CATCHMENTS", "NAME_FIELD"}
# A storm's dates would cut a long record short unseen, in a tool that has them under Advanced.
_WHERE_SHOWN = {"DEM", "START", "END"}
_LAYERS = {"GAUGES", "RAIN", "CATCHMENTS", "DEM"}


def remember(tool: Tool, used: Mapping[str, Any], project: QgsProject | None) -> None:
    """`used` has each parameter that was set, with the source of a layer in place of the layer."""
    if project is QgsProject.instance():
        relay.call.emit(partial(_store, tool, used))


def recalled() -> dict[str, Any]:
    """The parameters, without those whose layer or file is gone."""
    kept = _stored()
    for name in _LAYERS & kept.keys():
        layer = _layer(kept[name])
        if layer is not None:
            kept[name] = layer.id()
        elif not Path(kept[name].split("|")[0]).exists():
            del kept[name]
            if name == "RAIN":
                kept = {k: v for k, v in kept.items() if k == "GAUGES" or k not in _OF_READINGS}
    return kept


def is_offered(option: Option) -> bool:
    if option.name in _WHERE_SHOWN or option.name == "CATCHMENTS":
        return not option.advanced
    return option.name in _OF_READINGS | _OF_CATCHMENTS


def _store(tool: Tool, used: Mapping[str, Any]) -> None:
    kept = recalled()
    layers = {name: _layer(used[name]) for name in _LAYERS & used.keys()}
    used = {**used, **{name: layer.id() for name, layer in layers.items() if layer is not None}}
    names = {o.name for o in tool.options if o.name in _WHERE_SHOWN and not o.advanced}
    names |= {GAUGE_SERIES, *({"DEM"} & used.keys())}
    has_other_gauges = "GAUGES" in used and used["GAUGES"] != kept.get("GAUGES")
    if has_other_gauges or used.keys() & {"RAIN", "FIELD", "RAIN_FOLDER"}:
        names |= _OF_READINGS
    if "CATCHMENTS" in used:
        names |= _OF_CATCHMENTS
    kept = {name: value for name, value in kept.items() if name not in names}
    kept.update({name: used[name] for name in names & used.keys()})
    QgsProject.instance().writeEntry(*_ENTRY, json.dumps(kept, default=str, sort_keys=True))


def _stored() -> dict[str, Any]:
    text, _ = QgsProject.instance().readEntry(*_ENTRY, "{}")
    try:
        return dict(json.loads(text))
    except (TypeError, ValueError):
        return {}


def _layer(id_or_source: str) -> QgsMapLayer | None:
    layers = QgsProject.instance().mapLayers().values()
    return next((each for each in layers if id_or_source in (each.id(), each.source())), None)
