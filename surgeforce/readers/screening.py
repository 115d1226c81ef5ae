"""Faults in one record of wind that no limit on a single value can catch."""

import numpy as np

# A spike departs from the wind around it by this much, in m/s, and by this many times as much as
# that wind varies.
SPIKE_DEPARTURE = 30.0
SPIKE_CONTRAST = 4.0
# A zero that was packed into 16 bits comes back within this many m/s.
PACKED_ZERO = 0.005
_MOST_SUSPECTS = 16
_AROUND = np.array([(-1, -1), (-1, 0), (-1, 1), (0, -1), (0, 1), (1, -1), (1, 0), (1, 1)])


def is_blank(u: np.ndarray, v: np.ndarray) -> bool:
    """Whether the wind is zero wherever it is known, as in some models' first output."""
    if not u.size or abs(u.flat[u.size // 2]) > PACKED_ZERO:
        return False
    spans = [(np.fmin.reduce(part, None), np.fmax.reduce(part, None)) for part in (u, v)]
    return all(least == most and abs(most) <= PACKED_ZERO for least, most in spans)


def find_spike(u: np.ndarray, v: np.ndarray) -> tuple[int, int] | None:
    """The row and column of the fastest point that has nothing to do with the wind around it."""
    if min(u.shape) < 2:
        return None
    suspects = np.array(sorted({*_beside_jumps(u), *_beside_jumps(v)}), int).reshape(-1, 2)
    speeds = np.hypot(u[*suspects.T], v[*suspects.T])
    fast = suspects[np.argsort(-speeds)[: np.count_nonzero(speeds > SPIKE_DEPARTURE)]]
    if not fast.size:
        return None
    # The points two steps away show a spike that is a small cluster.
    places, steps = fast.repeat(2, axis=0), np.tile([1, 2], len(fast))
    spikes = places[_are_spikes(u, v, places, steps)].tolist()
    return tuple(spikes[0]) if spikes else None


def _beside_jumps(component: np.ndarray) -> list[tuple[int, int]]:
    """The points on either side of the largest jumps along the rows. Most records have none."""
    flat, width, least = component.ravel(), component.shape[1], SPIKE_DEPARTURE / 2
    jumps = np.empty(component.shape, component.dtype)
    np.subtract(flat[1:], flat[:-1], out=jumps.reshape(-1)[:-1])
    jumps[:, -1] = 0
    # A row with a gap has NaN for its greatest, and is searched too.
    rows = np.flatnonzero(~(np.abs(jumps, out=jumps).max(axis=1) <= least))
    searched = jumps[rows].ravel()
    found = np.flatnonzero(searched > least)
    largest = found[np.argsort(searched[found])[-_MOST_SUSPECTS:]]
    places = (divmod(at, width) for at in largest.tolist())
    return [(int(rows[row]), column + side) for row, column in places for side in (0, 1)]


def _are_spikes(u: np.ndarray, v: np.ndarray, places: np.ndarray, steps: np.ndarray) -> np.ndarray:
    """For each row and column, against the ring of points so many steps from it."""
    ring = places[:, None] + steps[:, None, None] * _AROUND
    points = tuple(np.moveaxis(ring.clip(0, np.subtract(u.shape, 1)), -1, 0))
    winds = u[points] + 1j * v[points]
    known = ((ring >= 0) & (ring < u.shape)).all(axis=-1) & np.isfinite(winds)
    count = known.sum(axis=1)

    def mean(values: np.ndarray) -> np.ndarray:
        return values.sum(axis=1, where=known) / count.clip(1)

    around = mean(winds)
    departure = abs(u[*places.T] + 1j * v[*places.T] - around)
    eddies = np.where(known, winds - around[:, None], 0)
    whole = count / len(_AROUND)  # a broken ring hides much of a storm, and needs more proof
    proof = steps * np.maximum(SPIKE_DEPARTURE, SPIKE_CONTRAST * abs(eddies).max(axis=1))
    if not (stark := (count >= 3) & (departure * whole**0.5 >= proof)).any():
        return stark
    # On a coarse grid a cyclone's core may be one point, but the wind around it turns about it.
    outward = np.exp(1j * np.arctan2(*_AROUND.T))
    swirl = np.maximum(*(abs(mean(eddies * way)) for way in (outward, outward.conj())))
    turns = swirl > whole * np.maximum(0.7 * whole * mean(abs(eddies)), departure / 40)
    return stark & ~turns
