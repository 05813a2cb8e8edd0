"""Long-term levels: how wet each place is beside the rest of the network, season by season.

Rain is kriged as a multiple of the level. The pattern that relief leaves in every step then needs
no gauge that reports today, and gauges that have closed still tell of it.
"""

from dataclasses import dataclass
from functools import cached_property, partial
from typing import Annotated

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

from rainnet_geo.data.steps import Steps
from rainnet_geo.geostat.covariance import Covariance, Noisy
from rainnet_geo.geostat.kriging import KrigingSystem
from rainnet_geo.geostat.nested import Nested
from rainnet_geo.geostat.overlaps import SEASONS, MeasuredLevels
from rainnet_geo.geostat.parallel import in_parallel, slices
from rainnet_geo.methods.model_file import SINCE_2
from rainnet_geo.methods.patches import MOST_GAUGES_IN_ONE_SYSTEM, Patch, patches_of

LEVELLESS = SEASONS
"""The season of a step that takes no levels at all."""
# Metres. Another computer or version of PROJ projects a gauge some nanometres from its anchor.
_SAME_PLACE = 1e-4


def _on_anchors(anchors: KDTree, sites: NDArray) -> tuple[NDArray, NDArray]:
    """The anchors and the sites that are at the same places."""
    distance, anchor = anchors.query(sites[:, :2], distance_upper_bound=_SAME_PLACE)
    site = np.flatnonzero(np.isfinite(distance))
    return anchor[site], site


@dataclass(frozen=True, eq=False)
class _Surface:
    """Levels `(13, anchors)` in dual form, so that no matrix need be kept.

    `left_out` are those of the anchors, each kriged from the others.
    """

    covariance: Nested
    anchors: NDArray
    dual: NDArray
    left_out: NDArray

    @classmethod
    def of(cls, covariance: Nested, anchors: NDArray, known: NDArray, noise: NDArray) -> _Surface:
        inverse = KrigingSystem(Noisy(covariance, lambda _: noise), anchors).inverse
        dual = known @ inverse[:-1]
        return cls(covariance, anchors, dual, known - dual[:, :-1] / inverse.diagonal()[:-1])

    @cached_property
    def _tree(self) -> KDTree:
        return KDTree(self.anchors[:, :2])

    def at(self, sites: NDArray, with_own: bool) -> NDArray:
        found = self.dual[:, :-1] @ self.covariance.between(self.anchors, sites) + self.dual[:, -1:]
        anchor, site = _on_anchors(self._tree, sites)
        own = found[:, site] + self.covariance.nugget * self.dual[:, anchor]
        found[:, site] = own if with_own else self.left_out[:, anchor]
        return found


@dataclass(frozen=True)
class Levels:
    """For each season, `logs` at the sites `anchors`; and the covariance that spreads them.

    The logarithms are kriged, or if `linear` the levels themselves. `noise` is the variance that a
    short record leaves in each anchor's logarithm. Models of format 1 lack it, and keep their
    rules: all gauges weigh alike, and a lone reading makes a flat step.
    """

    anchors: Annotated[tuple[tuple[float, ...], ...], "anchors"]
    logs: Annotated[tuple[tuple[float, ...], ...], "logs"]
    covariance: Annotated[Nested, "covariance"]
    noise: Annotated[tuple[float, ...], "noise", SINCE_2] = ()
    linear: Annotated[bool, "linear", SINCE_2] = False

    def __post_init__(self) -> None:
        count = len(self.anchors)
        if count < 2 or (np.shape(self.anchors), self._logs.shape) != ((count, 3), (13, count)):
            raise ValueError("the gauges' levels have the wrong shape")
        if self.noise and (len(self.noise) != count or min(self.noise) < 0):
            raise ValueError("the gauges' levels have the wrong variances")

    @classmethod
    def of(
        cls, anchors: NDArray, measured: MeasuredLevels, covariance: Nested, linear: bool
    ) -> Levels:
        rows = (tuple(map(tuple, table.tolist())) for table in (anchors, measured.logs.round(4)))
        return cls(
            next(rows), next(rows), covariance, tuple(measured.noise.round(8).tolist()), linear
        )

    def at(self, sites: NDArray, threads: int | None = 1) -> NDArray:
        """The levels `(14, m)` of sites, by season."""
        return self._kriged(sites, True, threads)

    def without_own(self, sites: NDArray) -> NDArray:
        """The levels that sites would have if no gauge had ever stood on them."""
        return self._kriged(sites, False, 1)

    def measured_at(self, sites: NDArray) -> NDArray:
        """The sites that have a level of their own."""
        return _on_anchors(self._tree, sites)[1]

    def _excess(self, nugget: float, sites: NDArray) -> NDArray:
        """What makes an anchor's nugget inversely as its level."""
        excess, (anchor, site) = np.zeros(len(sites)), _on_anchors(self._tree, sites)
        excess[site] = nugget * np.expm1(-self._logs[0, anchor])
        return excess

    @cached_property
    def _anchors(self) -> NDArray:
        return np.array(self.anchors)

    @cached_property
    def _tree(self) -> KDTree:
        return KDTree(self._anchors[:, :2])

    @cached_property
    def _logs(self) -> NDArray:
        return np.array(self.logs)

    @cached_property
    def _surfaces(self) -> list[tuple[Patch, _Surface]]:
        """One for all the anchors, or for each patch of a large network."""
        anchors, noise = self._anchors, np.array(self.noise or [0.0] * len(self.anchors))
        patches = [Patch(np.full(2, -np.inf), np.full(2, np.inf), 1.0)]
        if len(anchors) > MOST_GAUGES_IN_ONE_SYSTEM:
            patches = patches_of(anchors[:, :2])
        known = np.exp(self._logs) if self.linear else self._logs
        used = [patch.readings(anchors[:, :2], self._logs[:1])[0] for patch in patches]
        return [
            (patch, _Surface.of(self.covariance, anchors[near], known[:, near], noise[near]))
            for patch, near in zip(patches, used, strict=True)
        ]

    def _kriged(self, sites: NDArray, with_own: bool, threads: int | None) -> NDArray:
        levels, surfaces = np.ones((LEVELLESS + 1, len(sites)), dtype=np.float32), self._surfaces
        # A trend against elevation may not run far beyond what any gauge has shown.
        bounds = np.exp([self._logs.min() - 0.5, self._logs.max() + 0.5])

        def tile(part: slice) -> None:
            here = sites[part]
            found, total = np.zeros((SEASONS, len(here))), np.zeros(len(here))
            for patch, surface in surfaces:
                reached, weight = patch.reach(here[:, :2])
                if len(reached):
                    found[:, reached] += weight * surface.at(here[reached], with_own)
                    total[reached] += weight
            found /= total
            levels[:-1, part] = np.clip(found if self.linear else np.exp(found), *bounds)

        in_parallel(tile, slices(len(sites), 512), threads)
        return levels


def weighed(relative: Nested, levels: Levels | None) -> Covariance:
    """The covariance to krige with. A wetter place has more showers, and so a steadier multiple."""
    if levels is None or not levels.noise:
        return relative
    return Noisy(relative, partial(levels._excess, relative.nugget))


def fewest_alike(levels: Levels | None) -> int:
    """So many readings that are all the same make a flat step. One alone has its gauge's level."""
    return 2 if levels is not None and levels.noise else 1


def seasons_of(steps: Steps, alike: int = 1) -> NDArray:
    """Which levels each step takes. One of `alike` or more readings, all the same, takes none."""
    same = np.fmax.reduce(steps.values, axis=1) == np.fmin.reduce(steps.values, axis=1)
    same[same] = np.isfinite(steps.values[same]).sum(axis=1) >= alike
    return np.where(same, LEVELLESS, steps.months)
