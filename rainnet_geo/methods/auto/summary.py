"""A model in plain words."""

from rainnet_geo.geostat.variogram import Variogram
from rainnet_geo.methods.auto.blend_fit import Blend
from rainnet_geo.methods.auto.fit import AutoFit
from rainnet_geo.methods.knowledge import caveat_of
from rainnet_geo.methods.model import Learnt
from rainnet_geo.methods.training import Training

_DIRECTIONS = (
    "north to south",
    "north-east to south-west",
    "east to west",
    "north-west to south-east",
)


def summary_of(training: Training, variogram: Variogram, learnt: Learnt) -> str:
    main = learnt.flat or learnt.terrain
    assert main is not None
    steps = len(training.steps)
    period = "one wet step" if steps == 1 else f"{steps:,} wet steps"
    lines = [
        f"Fitted to {period} at {len(training.xy):,} gauges"
        + ("." if training.is_whole else ", in clusters that stand for the whole network."),
        caveat_of(training),
        f"Wild readings left out of the fit: {training.wild:,}." if training.wild else None,
        _shape(main),
        _parts(main),
        _skill(main),
    ]
    if learnt.flat and learnt.terrain and learnt.terrain.rmse:
        lines.append(
            "Where a DEM or the targets give elevation it is used, and the RMSE is "
            f"{learnt.terrain.rmse:.3g} mm."
        )
    lines.append(f"The kriging method uses the variogram {variogram}")
    return "\n".join(line for line in lines if line)


def _shape(fit: AutoFit) -> str:
    if not fit.correlated:
        return "The readings show no spatial correlation, so maps are nearly flat."
    covariance = fit.covariance
    short, long = sorted((covariance.short_range / 1000, covariance.long_range / 1000))
    words = f"Rain varies on two scales, of about {_rounded(short)} and {_rounded(long)} km"
    if covariance.ratio < 0.8:
        direction = _DIRECTIONS[round(covariance.angle / 45) % 4]
        words += f", and its patterns are {1 / covariance.ratio:.1f} times as long from {direction}"
    return words + "."


def _parts(fit: AutoFit) -> str | None:
    used = {
        "elevation": fit.covariance.uses_elevation,
        "each place's long-term level by season": fit.levels is not None,
        "a square-root component and rain occurrence": fit.blend.mixture != Blend().mixture,
        "intervals calibrated on withheld gauges": bool(fit.errors.amounts),
    }
    parts = [words for words, is_used in used.items() if is_used]
    return f"The default method, auto, uses {'; '.join(parts)}." if parts else None


def _skill(fit: AutoFit) -> str | None:
    if fit.rmse is None or not fit.idw_rmse:
        return None
    gain = 1 - fit.rmse / fit.idw_rmse
    return (
        f"With each gauge left out in turn, the RMSE in wet steps is {fit.rmse:.3g} mm: "
        f"{abs(gain):.1%} {'below' if gain >= 0 else 'above'} that of inverse distance weighting."
    )


def _rounded(value: float) -> str:
    return f"{float(f'{value:.2g}'):,g}"
