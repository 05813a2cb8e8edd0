"""The tool that opens the sample. It reads the plugin's wheel, so it needs no set-up."""

from __future__ import annotations

import csv
import shutil
import zipfile
from dataclasses import replace
from pathlib import Path

from qgis.core import (
    QgsFeature,
    QgsGeometry,
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsVectorFileWriter,
    QgsVectorLayer,
)
from qgis.PyQt.QtCore import QDate, Qt

from . import recent
from .arguments import is_temporary
from .base import Algorithm
from .catalogue.kinds import START, Kind, Result, Tool
from .catalogue.shared import PERIOD, output
from .layers.captions import Caption
from .layers.folders import lasting_folder
from .layers.results import Results
from .runtime import Failure, scratch_folder
from .runtime.environment import Wheel

_LAYERS = "colorado.gpkg"
_COPIED = {name: f"colorado_{name}" for name in ("dem.tif", "README.md", "LICENSE.txt")}
_EVENT_TIME, _EVENT_FIELD = "1997-07-01", "july_1997"

SAMPLE = Tool(
    "sample",
    "Load the sample",
    START,
    (
        "Opens fifty years of monthly rain at 366 gauges in Colorado, with ten river basins and a "
        "DEM, to try the tools on.",
        f"The gauges' field <i>{_EVENT_FIELD}</i> holds one month, to try as a single event.",
        "The readings are from NOAA, compiled at NCAR. A README in the folder has the terms.",
    ),
    (output(Kind.NEW_FOLDER, "Folder for the sample", "Its files' names begin with colorado."),),
    (
        Result("GAUGES", "Colorado gauges", "gauges", file=_LAYERS, layer="gauges"),
        Result("CATCHMENTS", "Colorado catchments", "outlines", file=_LAYERS, layer="catchments"),
        Result("DEM", "Colorado elevation (m)", "terrain", file=_COPIED["dem.tif"]),
        Result("RAIN", "Colorado readings", file=_LAYERS, layer="readings"),
    ),
)


class Sample(Algorithm):
    def work(
        self, parameters: dict, context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> dict:
        folder = Path(self.parameterAsFileOutput(parameters, "OUTPUT", context)).absolute()
        if is_temporary(parameters.get("OUTPUT")) and context.project() is not None:
            folder = lasting_folder(self.tool.name, context.project())
        folder.mkdir(parents=True, exist_ok=True)
        results = Results(self.tool, {"OUTPUT": folder}, {})
        with scratch_folder() as scratch:
            with zipfile.ZipFile(Wheel.bundled().path) as wheel:
                wheel.extractall(scratch, [n for n in wheel.namelist() if "/sample_data/" in n])
            files = Path(scratch, "rainnet_geo", "sample_data")
            _write_layers(files, folder / _LAYERS, context)
            for name, copy in _COPIED.items():
                shutil.copyfile(files / name, folder / copy)
        found = results.deliver(context, Caption(), self.tool.help[0], load_all=True)
        # A dialog would otherwise keep the dates of other readings.
        recent.remember(replace(self.tool, options=PERIOD), found, context.project())
        return found


def _write_layers(files: Path, path: Path, context: QgsProcessingContext) -> None:
    readings = _rows(files / "rain.csv")
    event = next(row for row in readings if row["time"] == _EVENT_TIME)
    layers = {
        "gauges": _gauges(_rows(files / "gauges.csv"), event),
        "catchments": QgsVectorLayer(str(files / "catchments.shp"), "", "ogr"),
        "readings": _readings(readings),
    }
    for name, layer in layers.items():
        options = QgsVectorFileWriter.SaveVectorOptions()
        options.driverName, options.layerName = "GPKG", name
        if path.exists():
            replace_layer = QgsVectorFileWriter.ActionOnExistingFile.CreateOrOverwriteLayer
            options.actionOnExistingFile = replace_layer
        fault, reason, *_ = QgsVectorFileWriter.writeAsVectorFormatV3(
            layer, str(path), context.transformContext(), options
        )
        if fault != QgsVectorFileWriter.WriterError.NoError:
            raise Failure(f"{path} could not be written: {reason}. Choose another folder.")


def _gauges(rows: list[dict], event: dict) -> QgsVectorLayer:
    fields = ("id:string", "name:string", "elevation:double", f"{_EVENT_FIELD}:double")
    layer = QgsVectorLayer(f"Point?crs=EPSG:4326&field={'&field='.join(fields)}", "", "memory")
    for row in rows:
        feature = QgsFeature(layer.fields())
        amounts = map(_number, (row["elevation"], event.get(row["id"])))
        feature.setAttributes([row["id"], row["name"], *amounts])
        feature.setGeometry(QgsGeometry.fromWkt(f"Point({row['lon']} {row['lat']})"))
        layer.dataProvider().addFeature(feature)
    return layer


def _readings(rows: list[dict]) -> QgsVectorLayer:
    ids = list(rows[0])[1:]
    fields = ("time:date", *(f"{gauge}:double" for gauge in ids))
    layer = QgsVectorLayer(f"None?field={'&field='.join(fields)}", "", "memory")
    for row in rows:
        feature = QgsFeature(layer.fields())
        time = QDate.fromString(row["time"], Qt.DateFormat.ISODate)
        feature.setAttributes([time, *(_number(row[gauge]) for gauge in ids)])
        layer.dataProvider().addFeature(feature)
    return layer


def _rows(path: Path) -> list[dict]:
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def _number(text: str | None) -> float | None:
    return float(text) if text else None
