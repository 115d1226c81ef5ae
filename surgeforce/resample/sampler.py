"""A source's values on a target's points, at any time within its period."""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from surgeforce.core.arrays import part_way
from surgeforce.core.earth import Locator, Position
from surgeforce.resample.bilinear import Placement, Target, locate_target, place_target
from surgeforce.resample.follow import (
    NOISE,
    WIND,
    DisplacedPoints,
    Following,
    confidence,
    moved_stencil,
    squared_gap,
)
from surgeforce.resample.layer import (
    Frame,
    Layer,
    RecordCache,
    Window,
    has_gaps,
    reweighted,
    weight_of,
)

# With this share of a tile moving, it is quicker to move the rest by nothing than to part them.
_MOST = 0.7


def make_samplers(
    layer: Layer,
    targets: Sequence[Target],
    following: Following | None = None,
    once: Callable[[Hashable, Callable[[], Any]], Any] = lambda key, make: make(),
) -> list["Sampler"]:
    """A sampler for each target, with the layer's window narrowed to what they need.

    ``once`` may keep where each target lies on the grid, for other cases to use.
    """
    source, grid = layer.source, layer.source.grid()
    if source.moving:
        return [Sampler(layer, target, following) for target in targets]
    locator = Locator(grid)
    positions = [
        once((grid, target.points), partial(locate_target, locator, target)) for target in targets
    ]
    move = following.greatest_move(source.times) if following else 0.0
    # The spacing is the typical one, and some cells are smaller.
    margin = layer.margin + int(np.ceil(1.5 * move / grid.spacing)) + 2 * bool(following)
    layer.window = Window.around(
        grid, [Position(row.line, column.line) for row, column in positions], margin
    )
    return [
        Sampler(layer, target, following, place_target(layer, target, locator, position, 0))
        for target, position in zip(targets, positions, strict=True)
    ]


@dataclass(frozen=True, eq=False)
class Sampler:
    """One layer on one target. ``fixed`` is the target's placement, unless the grid moves."""

    layer: Layer
    target: Target
    following: Following | None
    fixed: Placement | None = None

    def at(self, time: np.datetime64, cache: RecordCache) -> Frame | None:
        """The values, or None outside the source's period. Any that are shared are read-only."""
        times = self.layer.source.times
        if not times[0] <= time <= times[-1]:
            return None
        after = int(np.searchsorted(times, time))
        if times[after] == time:
            steps, share = [after], 1.0
        else:
            steps = [after - 1, after]
            share = float((time - times[after - 1]) / (times[after] - times[after - 1]))
        following = self.following
        shift = following and following.shift(time, times[steps])
        if not (following and shift):
            return _mix([self._plain(step, cache) for step in steps], share)
        frames = [self.layer.frame(step, cache) for step in steps]
        values = {name: np.empty(self.target.points.size, np.float32) for name in frames[0]}
        # Where this holds, a move of nothing gives the plain value to the last bit, and there is
        # no gap to object to. So a tile that is moved whole need not be sampled twice.
        moved_alone = (
            following.relocates
            and self.fixed
            and self.fixed.scale
            and not (self.fixed.outside.size or self.layer.tapered)
            and not any(has_gaps(field) for frame in frames for field in frame.values())
        )
        for pulled in shift.pulled(self.target.at(time, cache), _MOST if moved_alone else 1):
            if not (moved_alone and pulled.some.whole):
                plain = [self._plain(step, cache) for step in steps]
                tile = [{name: frame[name][pulled.tile] for name in values} for frame in plain]
                for name, field in _mix(tile, share).items():
                    values[name][pulled.tile] = field
            if pulled.pulls[0].size:
                self._follow(following, steps, share, pulled, shift.moves, values, cache)
        return values

    def placement(self, step: int, cache: RecordCache) -> Placement:
        def on_moving_grid() -> Placement:
            locator = Locator(self.layer.source.grid(step))
            return place_target(
                self.layer, self.target, locator, locate_target(locator, self.target), step
            )

        return self.fixed or cache.get((self, "placement"), step, on_moving_grid)

    def _plain(self, step: int, cache: RecordCache) -> Frame:
        """The values at one of the source's own times, with nothing moved."""

        def sample() -> Frame:
            placement = self.placement(step, cache)
            stencil = placement.stencil or np.ravel
            values = {name: stencil(field) for name, field in self.layer.frame(step, cache).items()}
            self._give_background(values, placement.outside)
            self.layer.check(values, step, self.target.points.lon, self.target.points.lat)
            for field in values.values():
                field.flags.writeable = False
            return values

        return cache.get(self, step, sample)

    def _give_background(self, values: Frame, outside: np.ndarray) -> None:
        if self.layer.background is not None and outside.size:
            for name, field in values.items():
                field[outside] = self.layer.background.get(name, 0.0)

    def _follow(
        self,
        following: Following,
        steps: list[int],
        share: float,
        pulled: DisplacedPoints,
        moves: np.ndarray,
        values: Frame,
        cache: RecordCache,
    ) -> None:
        """Replace the whole target's linear values at the points that are pulled.

        There is one of ``moves`` for each step, and ``share`` is the later step's weight in time.
        """
        pairs = zip(steps, moves, strict=True)
        displaced, trust = zip(
            *(self._displaced(step, pulled, move, cache) for step, move in pairs), strict=True
        )

        def later_share(odds: np.ndarray) -> np.ndarray:
            return share * odds / (1 + share * (odds - 1))

        odds = trust[-1] / trust[0]
        # A field that is brought under a vortex must be moved whole, or it would show two eyes.
        if following.relocates or len(steps) == 1:
            frames, weight = displaced, later_share(odds)
        else:
            odds = odds * pulled.pick(self._odds_on_later(following, steps, cache))
            followed = _mix(displaced, later_share(odds))
            linear = {name: pulled.pick(field) for name, field in values.items()}
            plain = (self._plain(step, cache) for step in steps)
            unmoved = [{name: pulled.pick(frame[name]) for name in WIND} for frame in plain]
            frames = linear, followed
            weight = confidence(unmoved, displaced, *frames, np.minimum(*trust))
        for name, field in _mix(frames, weight).items():
            pulled.put(values[name], field)

    def _odds_on_later(
        self, following: Following, steps: list[int], cache: RecordCache
    ) -> np.ndarray:
        """How much better the later field foretells the earlier, once moved, than the reverse.

        Off a coast that a storm is heading for, the later field is fetched from over land, where
        the wind is weak, and the earlier from over the sea. This tells which to believe.
        """

        def miss(moved: int, still: int) -> tuple[np.ndarray, np.ndarray]:
            times, points = self.layer.source.times, self.target.points
            carried = {name: self._plain(moved, cache)[name].copy() for name in WIND}
            trust = np.ones(points.size, np.float32)
            if shift := following.shift(times[still], times[[moved]]):
                for pulled in shift.pulled(points):
                    values, own_trust = self._displaced(moved, pulled, shift.moves[0], cache, WIND)
                    pulled.put(trust, own_trust)
                    for name, field in carried.items():
                        pulled.put(field, values[name])
            return squared_gap(carried, self._plain(still, cache)) + NOISE**2, trust

        def odds() -> np.ndarray:
            (forward, trust), (backward, later_trust) = miss(*steps), miss(*steps[::-1])
            # A field fetched from off the grid tells nothing, and the odds are then even.
            forward /= backward
            trust = np.minimum(trust, later_trust)
            return np.power(forward, trust, out=forward, where=trust != 1)

        return cache.get((self, "odds"), steps[0], odds)

    def _displaced(
        self,
        step: int,
        pulled: DisplacedPoints,
        move: np.ndarray,
        cache: RecordCache,
        names: Sequence[str] = (),
    ) -> tuple[Frame, np.ndarray]:
        """One field's values at displaced points, and how far each is to be trusted.

        With ``names``, the others may be left out.
        """
        placement, frame = self.placement(step, cache), self.layer.frame(step, cache)
        stencil, overshoot = moved_stencil(placement, self.layer.window, pulled, move)
        wanted = frame if self.layer.tapered else names or frame
        values = {name: stencil(frame[name]) for name in wanted}
        relocates = self.following is not None and self.following.relocates
        if self.layer.edge_travels or (self.layer.tapered and relocates):
            self._give_background(values, np.flatnonzero(overshoot))
            overshoot[:] = 0
        elif self.layer.tapered:
            unmoved_values = {
                name: pulled.pick(field) for name, field in self._plain(step, cache).items()
            }
            return reweighted(values, unmoved_values), values[weight_of("u10")] + np.float32(1e-3)
        # Where the displaced place is in a gap or lost, the point keeps its own value.
        unmoved = np.isinf(overshoot)
        if placement.outside.size and not (self.layer.edge_travels or self.layer.tapered):
            unmoved = unmoved | (placement.locator.overshoot(placement.position(pulled.pick)) > 0)
        for name, field in values.items():
            if unmoved.any() or has_gaps(min(frame[name], field, key=np.size)):
                plain = pulled.pick(self._plain(step, cache)[name])
                np.copyto(field, plain, where=unmoved | np.isnan(field))
        # Past the grid's edge a field only repeats its edge, so the other field takes over.
        return values, (1 / (1 + overshoot.clip(0, 1e3) ** 2)).astype(np.float32)


def _mix(frames: Sequence[Frame], share: float | np.ndarray) -> Frame:
    """A lone frame as it is, or new arrays ``share`` of the way from the first to the second."""
    if len(frames) == 1:
        return frames[0]
    first, second = frames
    return {name: part_way(first[name], second[name], share) for name in first}
