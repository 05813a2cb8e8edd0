"""Sizes beyond which a job is refused at once. They sit well above real use."""

MAX_CELLS = 50_000_000  # in one map: Europe at 1 km has about 20 million
MAX_BANDS = 65_535  # a TIFF counts its bands in 16 bits
MAX_GAUGES = 50_000  # several times a large country's network
MAX_VALUES = 1_000_000_000  # times by gauges: 8 GB, which is about what a laptop can hold
MAX_FORCING_STEPS = 20_000_000  # in a model's file, gaps included: 38 years of minutes
MAX_MEMBERS = 10_000  # some hundred times what a flood study runs
MAX_MEMBER_VALUES = 500_000_000  # members by cells in one step, which is held whole: 2 GB
MAX_THRESHOLDS = 100  # each is a whole result, and a GeoTIFF of its own
