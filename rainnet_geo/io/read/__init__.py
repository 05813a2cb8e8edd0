"""Files and objects to checked values.

Readings go through four stages, a folder each: bytes > cells > meaning > record. `rainfall` takes
them through. A stage imports only from those before it.
"""
