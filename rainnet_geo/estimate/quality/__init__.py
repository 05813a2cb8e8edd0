"""Quality control: readings that are probably wrong, and the record without them."""

from rainnet_geo.estimate.quality.flags import check, drop_flagged

__all__ = ["check", "drop_flagged"]
