"""The estimators. Adding one takes a module here and a line in `METHODS`."""

# Classes are named, not imported, so that the command can list the methods without loading them.
METHODS = {
    "auto": "auto.method.Auto",
    "kriging": "kriging.Kriging",
    "soe": "seo.method.SingleOptimal",
    "doe": "seo.method.DoubleOptimal",
    "idw": "baselines.InverseDistance",
    "thiessen": "baselines.Thiessen",
    "bastin": "bastin.BastinChart",
    "bastin_monthly": "bastin.BastinMonthly",
}

# What stands in for a method when there is a background.
WITH_BACKGROUND = {
    "auto": "merging.merged.Merged",
    "kriging": "merging.drift.ExternalDrift",
}
