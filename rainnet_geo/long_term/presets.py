"""Named storms (Rodríguez-Iturbe and Mejía 1973, eq. 11 to 17)."""

from dataclasses import dataclass

MILE = 1609.344
INCH = 25.4
LONG_TERM_RADIUS = 19 * MILE  # where the correlation is 0.5 in Eagleson's (1967) Example 2


@dataclass(frozen=True)
class Storm:
    """`depth` is mm at the centre. `radius`, where the correlation is 0.5, and `bessel_range`,
    the paper's 1/b, are metres."""

    convective: bool
    depth: float
    radius: float
    bessel_range: float


def _thunderstorm(inches: float, b: float) -> Storm:
    return Storm(True, inches * INCH, 1.73 * inches * MILE, MILE / b)


# Arizona thunderstorms of three depths, and Hurricane Connie over Baltimore in 1955.
STORMS = {
    "convective_light": _thunderstorm(0.75, 0.930),
    "convective": _thunderstorm(2.0, 0.355),
    "convective_heavy": _thunderstorm(5.0, 0.130),
    "cyclonic": Storm(False, 8.5 * INCH, 73 * MILE, MILE / 0.016),
}
