"""Where the sites lie: the covariance of a field over them, and the way that a pattern runs."""

from dataclasses import dataclass

import numpy as np

from pipeline_lib.estimators.arrays import Bools, Floats, Ints

MIN_PLACES = 8
"""Distinct ones. Fewer can hardly tell a pattern from none."""
CLEAR_PATTERN = 0.9
"""The chance above which a pattern is claimed."""
GRADIENT_SHARE = 0.3
"""Of the field's variance. Gradients are the commonest pattern, and the likeliest to pass for an
effect of management; an exponential field alone makes too little of them."""
GRADIENT_FIT = 0.5
"""A pattern is called a gradient if a plane has more than this share of its variance."""
RIDGE = 0.05
"""It keeps the plane from tilting across a narrow strip of sites."""
END_SHARE = 0.25
"""A pattern is described by this share of the sites at each of its ends."""
MIN_OFFSET = 0.4
"""Their centre must lie so far from that of all sites to have a direction, as a share of the
sites' root mean square distance from it."""
COMPASS = (
    *("east", "north-east", "north", "north-west"),
    *("west", "south-west", "south", "south-east"),
)


@dataclass(frozen=True)
class Coordinates:
    """By site; NaN where unknown."""

    east: Floats
    north: Floats
    in_degrees: bool
    """If not, they are on a plane, in any one unit."""

    def of(self, sites: Ints | Bools) -> "Coordinates":
        return Coordinates(self.east[sites], self.north[sites], self.in_degrees)

    @property
    def known(self) -> Bools:
        return np.isfinite(self.east) & np.isfinite(self.north)

    def n_places(self) -> int:
        return len(np.unique((self.east + 1j * self.north)[self.known]))

    def field(self) -> Floats:
        """The sum of a gradient and an exponential field whose range is the median distance, with a
        mean variance of 1 about the sites' mean. A site without coordinates is independent.

        Returns:
            (sites, sites). At least two of the known places must differ.
        """
        known = self.known
        points = self.of(known)._points()
        points = points - points.mean(axis=0)
        distances = np.sqrt(sum((axis[:, None] - axis) ** 2 for axis in points.T))
        patches = np.exp(-distances / np.median(distances[distances > 0]))
        means = patches.mean(axis=0)
        patches += means.mean() - means - means[:, None]
        parts = (points @ points.T, GRADIENT_SHARE), (patches, 1 - GRADIENT_SHARE)
        field = np.eye(len(known))
        field[np.ix_(known, known)] = sum(k * share / k.diagonal().mean() for k, share in parts)
        return field

    def ends(self, trends: Floats) -> list[tuple[str | None, float]]:
        """For the low end of a pattern and then the high one: where it lies, and its mean trend.

        A gradient's ends are the sites furthest along it. Those of another pattern are the sites
        with the extreme trends, which have no direction if they are central or scattered.

        Args:
            trends: (sites,), in any unit, which the means keep.
        """
        known = self.known
        place, trends = self.of(known).on_a_plane(), trends[known]
        place = (place - place.mean()) / place.std()
        plane = np.column_stack([place.real, place.imag])
        slope = np.linalg.solve(plane.T @ plane + RIDGE * len(place) * np.eye(2), trends @ plane)
        along = plane @ slope
        is_gradient = np.corrcoef(along, trends)[0, 1] ** 2 > GRADIENT_FIT
        order, n = (
            np.argsort(along if is_gradient else trends),
            int(np.ceil(END_SHARE * len(place))),
        )
        ends = []
        for sites, sign in ((order[:n], -1), (order[-n:], 1)):
            offset = sign * complex(*slope) if is_gradient else place[sites].mean()
            point = COMPASS[round(np.angle(offset) / (2 * np.pi) * len(COMPASS))]
            has_direction = is_gradient or abs(offset) > MIN_OFFSET
            ends.append((point if has_direction else None, float(trends[sites].mean())))
        return ends

    def on_a_plane(self) -> np.ndarray:
        """As complex numbers. Degrees become degrees of latitude."""
        east = self.east
        if self.in_degrees:
            east = ((east - east[0] + 180) % 360 - 180) * np.cos(np.radians(self.north.mean()))
        return east + 1j * self.north

    def _points(self) -> Floats:
        """Degrees become points on a sphere, so that the date line parts no neighbours."""
        if not self.in_degrees:
            return np.column_stack([self.east, self.north])
        longitude, latitude = np.radians(self.east), np.radians(self.north)
        around = np.cos(latitude) * np.exp(1j * longitude)
        return np.column_stack([around.real, around.imag, np.sin(latitude)])
