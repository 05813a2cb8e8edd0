"""Deflate, which every reader of GeoTIFF and NetCDF unpacks."""

try:
    from isal.isal_zlib import compress
except ImportError:  # it has no wheel for Windows on ARM; zlib is slower, and as lossless
    from zlib import compress  # type: ignore[assignment]


def deflate(content: bytes) -> bytes:
    """At the quickest level, so that writing takes a small share of a job's time."""
    return compress(content, 1)
