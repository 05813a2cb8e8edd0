"""The widgets, which only the QGIS desktop shows."""
