"""Variogram families, in gstat's parameters."""

import math
from collections.abc import Callable
from dataclasses import dataclass, fields
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.special import k0, k1

from rainnet_geo.errors import InputError, listing, warn
from rainnet_geo.geostat.kernels.compiler import inner_kernel

# Of the Bessel table. Even steps in √u smooth the u² log u at 0, and beyond them u·K₁ < 1e-16.
_PIECES, _STEP = 6400, 1e-3


def _exponential(u: NDArray) -> NDArray:
    """1 − e^−u"""
    return 1 - np.exp(-u)


def _bessel(u: NDArray) -> NDArray:
    """1 − u·K₁(u), from a table good to 1e-11. SciPy's K₁ would take most of a map's time."""
    values = np.array(u, dtype=float, order="C")
    _look_up(values.reshape(-1), _cubics())
    return values


def _spherical(u: NDArray) -> NDArray:
    """1.5u − 0.5u³, and 1 from u = 1"""
    u = np.minimum(u, 1.0)
    return u * (1.5 - 0.5 * u * u)


def _gaussian(u: NDArray) -> NDArray:
    """1 − e^−u²"""
    return -np.expm1(-u * u)


BOUNDED_FAMILIES: dict[str, Callable[[NDArray], NDArray]] = {
    "exponential": _exponential,
    "bessel": _bessel,
    "spherical": _spherical,
    "gaussian": _gaussian,
}
KINDS = (*BOUNDED_FAMILIES, "power")
_EXAMPLE = "exponential:sill=900,range=60000,nugget=100"


@dataclass(frozen=True)
class Variogram:
    """How the difference in rainfall between two places grows with their distance h.

    γ(0) = 0, and beyond that γ(h) = nugget + sill · f(h / range), in gstat's parameters. Calling a
    variogram with distances in metres gives γ along its long axis, in mm². `str` gives the text
    that `variogram=` and `--variogram` take.

    Parameters
    ----------
    kind : str
        The family: `exponential`, `bessel`, `spherical` or `gaussian`; or `power`, for which
        γ(h) = nugget + sill · h^exponent.
    sill : float, default 1
        The partial sill in mm², which excludes the nugget. For `power`, in mm² per m^exponent.
    range : float, optional
        The scale of distance in metres, which every family but `power` needs. It is not the
        effective range, which for the exponential family is three times as long.
    nugget : float, default 0
        The jump of γ just beyond h = 0, in mm².
    exponent : float, optional
        Between 0 and 2. Only `power` needs it.
    angle : float, default 0
        The azimuth of the long axis, in degrees clockwise from grid north.
    ratio : float, default 1
        The range across the long axis over that along it: above 0, and at most 1.

    Raises
    ------
    InputError
        If the family is unknown, or a number that it needs is missing or out of bounds.

    Examples
    --------
    >>> import rainnet_geo as rg
    >>> variogram = rg.Variogram("spherical", sill=80, range=40_000, nugget=10)
    >>> variogram([0, 20_000, 50_000]).tolist()
    [0.0, 65.0, 90.0]
    >>> print(variogram)
    spherical:sill=80,range=40000,nugget=10
    """

    kind: str
    sill: float = 1.0
    range: float | None = None
    nugget: float = 0.0
    exponent: float | None = None
    angle: float = 0.0
    ratio: float = 1.0

    def __post_init__(self) -> None:
        if self.kind not in KINDS:
            raise InputError(f"There is no {self.kind!r} variogram. Use one of {listing(KINDS)}.")
        for field in fields(self)[1:]:
            value = getattr(self, field.name)
            if value is None and field.default is None:
                continue
            try:
                object.__setattr__(self, field.name, float(value))
            except TypeError, ValueError:
                raise InputError(
                    f"The variogram's {field.name} is {value!r}. Give a number."
                ) from None
            self._require(math.isfinite(float(value)), f"a finite {field.name}")
        self._require(min(self.sill, self.nugget) >= 0, "a sill and a nugget that are not negative")
        self._require(self.sill + self.nugget > 0, "a sill or a nugget above 0")
        self._require(0 < self.ratio <= 1, "a ratio (short range over long) above 0 and at most 1")
        if self.kind == "power":
            self._require(0 < (self.exponent or 0) < 2, "an exponent between 0 and 2")
        else:
            self._require((self.range or 0) > 0, "a range in metres above 0")

    def _require(self, holds: bool, what: str) -> None:
        if not holds:
            raise InputError(f"The {self.kind} variogram needs {what}, but is {self}.")

    def __call__(self, distance: ArrayLike) -> NDArray:
        """γ at distances in metres along the long axis."""
        distance = np.asarray(distance, dtype=float)
        return np.where(distance > 0, self.nugget + self.sill * shape(self, distance), 0.0)

    def __str__(self) -> str:
        """The form that `--variogram` takes."""
        given = ((field, getattr(self, field.name)) for field in fields(self)[1:])
        terms = (
            f"{f.name}={v:.6g}"
            for f, v in given
            if isinstance(v, float) and (v != f.default or f.name == "sill")
        )
        return f"{self.kind}:{','.join(terms)}"


def shape(variogram: Variogram, distance: NDArray) -> NDArray:
    """f at distances along the long axis: the variogram without its nugget, for a unit sill."""
    if variogram.kind == "power":
        return distance**variogram.exponent
    return BOUNDED_FAMILIES[variogram.kind](distance / variogram.range)


def correlation(variogram: Variogram, distance: ArrayLike) -> NDArray:
    """1 − γ(h) / γ(∞), which only a bounded variogram has."""
    if variogram.kind == "power":
        raise InputError(
            "A power variogram is unbounded, so it has no correlation, and this needs one. "
            f"Use one of {listing(BOUNDED_FAMILIES)}."
        )
    return 1 - variogram(distance) / (variogram.sill + variogram.nugget)


def isotropic(xy: NDArray, angle: float, ratio: float) -> NDArray:
    """Points `(n, 2)` turned and stretched so that plain distances are along the long axis."""
    if ratio == 1:
        return np.ascontiguousarray(xy[:, :2])
    sine, cosine = math.sin(math.radians(angle)), math.cos(math.radians(angle))
    # No matrix product, whose rounding could part a target from the gauge that it lies on.
    x, y = xy[:, 0], xy[:, 1]
    return np.column_stack([x * sine + y * cosine, (x * cosine - y * sine) / ratio])


def as_variogram(value: Any) -> Variogram:
    """Ours from ours, from its text form, or from a fitted scikit-gstat `Variogram`."""
    if isinstance(value, Variogram):
        return value
    if isinstance(value, str):
        return _from_text(value)
    if any(base.__module__ == "skgstat.Variogram" for base in type(value).__mro__):
        return _from_skgstat(value)
    raise InputError(
        f"A {type(value).__name__} is not a variogram. Give a Variogram, one of scikit-gstat's, "
        f"or text such as {_EXAMPLE!r}."
    )


def _from_text(text: str) -> Variogram:
    kind, _, rest = text.partition(":")
    terms = [term.partition("=") for term in rest.split(",") if term.strip()]
    values: dict[str, Any] = {name.strip().lower(): value for name, _, value in terms}
    known = [field.name for field in fields(Variogram)[1:]]
    if not set(values) <= set(known) or len(values) < len(terms):
        raise InputError(
            f"The variogram {text!r} cannot be read. Write it like {_EXAMPLE}, "
            f"naming each of {listing(known)} at most once."
        )
    return Variogram(kind.strip().lower(), **values)


def _from_skgstat(fitted: Any) -> Variogram:
    """scikit-gstat's ranges are effective ranges, and its sill excludes the nugget as ours does."""
    found = fitted.describe()
    model = str(found["model"]).lower()
    ranges_in_reach = {"spherical": 1, "exponential": 3, "gaussian": 2}
    if model not in ranges_in_reach:
        raise InputError(
            f"scikit-gstat's {model} model has no counterpart here. "
            f"Fit one of {listing(ranges_in_reach)}."
        )
    if found["dist_func"] != "euclidean" or fitted.is_cross_variogram:
        raise InputError(
            "This scikit-gstat variogram is not of one variable at Euclidean distances. "
            "Fit it to the rainfall alone, with dist_func='euclidean'."
        )
    # Its curve follows these coefficients. `describe` hides a nugget unless `use_nugget` is set.
    reach, sill, nugget = (*fitted.cof, 0)[:3]
    ours = Variogram(model, sill, reach / ranges_in_reach[model], nugget)
    if hasattr(fitted, "azimuth"):
        angle = (90 + fitted.azimuth) % 180  # theirs is clockwise from east
        raise InputError(
            "A DirectionalVariogram has the range in one direction only. Fit one across it too. "
            f"If this is the longer, give '{ours},angle={angle:g},ratio=R', where R is the short "
            "range over the long."
        )
    if np.abs(fitted.coordinates).max() <= 360:
        warn(
            "The scikit-gstat variogram seems to be fitted in degrees or km, but its range of "
            f"{reach:.3g} is taken as metres. Fit it to coordinates in metres."
        )
    return ours


@cache
def _cubics() -> NDArray:
    """The Bessel table: each piece's coefficients, from the values and slopes at its ends."""
    root = np.maximum(np.arange(_PIECES + 2) * _STEP, 1e-30)
    value, slope = 1 - root**2 * k1(root**2), 2 * root**3 * k0(root**2) * _STEP
    value[0] = 0.0
    rise, first, last = np.diff(value), slope[:-1], slope[1:]
    return np.column_stack(
        [value[:-1], first, 3 * rise - 2 * first - last, first + last - 2 * rise]
    )


@inner_kernel
def _look_up(values: NDArray, cubics: NDArray) -> None:
    for i in range(len(values)):
        place = np.sqrt(values[i]) / _STEP
        piece = int(place) if place < _PIECES else _PIECES
        t = min(place - piece, 1.0)
        values[i] = cubics[piece, 0] + t * (
            cubics[piece, 1] + t * (cubics[piece, 2] + t * cubics[piece, 3])
        )
