"""The Rainnet plugin: Processing tools that run the `rainnet` command in a Python of its own.

`catalogue` and `runtime` need only the standard library, and the rest adds `qgis`.
"""


def classFactory(iface: object) -> object:
    from .plugin import Plugin

    return Plugin(iface)
