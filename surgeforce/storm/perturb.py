"""A track moved, strengthened or resized, for asking what a slightly different storm would do."""

from dataclasses import replace
from datetime import timedelta

import numpy as np

from surgeforce.core.fixes import Fixes
from surgeforce.core.notices import NoticeKind
from surgeforce.core.times import SECOND, format_duration, format_time
from surgeforce.storm import fill
from surgeforce.storm.track import Storm

SWUNG = NoticeKind(
    "{storm} turns sharply near {time}, so track.perturb changes its forward speed there by "
    "{change:.0f} m/s. Use a smaller shift if that part of the track matters."
)

# No storm is weakened below, or strengthened above, these winds in m/s.
_WINDS = (5.0, 120.0)
_LEAST_DROP = 100.0
_NOTABLE_SPEED_CHANGE = 10.0


def perturbed(
    fixes: Fixes,
    across: float,
    along: float,
    vmax: float,
    rmw_factor: float,
    by: timedelta | None = None,
) -> Fixes:
    """A track ``across`` metres to the right and ``along`` ahead, and ``vmax`` m/s stronger.

    With ``by``, each change grows evenly over that time from nothing at the forecast's start, or
    at the first fix of a track that is no forecast.
    """
    storm = Storm.from_track(fixes)
    changes = [
        f"{abs(across) / 1000:g} km to the {'right' if across > 0 else 'left'}" if across else "",
        f"{abs(along) / 1000:g} km {'ahead' if along > 0 else 'behind'}" if along else "",
        f"{abs(vmax):g} m/s {'stronger' if vmax > 0 else 'weaker'}" if vmax else "",
        f"{rmw_factor:g} times the size" if rmw_factor != 1 else "",
    ]
    if not any(changes):
        return fixes
    note, share, start = f"Perturbed: {', '.join(filter(None, changes))}", np.ones(1), None
    if by:
        start = fixes.times[0] if fixes.cycle is None else fixes.cycle
        share = ((fixes.times - start) / np.timedelta64(by)).clip(0, 1)
        note += f", reached {format_duration(by.total_seconds())} after {format_time(start)}"
    track = replace(fixes, notes=(*fixes.notes, f"{note}."), unperturbed=fixes, shared_until=start)
    if across or along:
        track = _moved(track, storm, across, along, share)
    if vmax:
        track = _strengthened(track, storm, vmax * share)
    if rmw_factor != 1:
        track = _resized(
            track, storm, np.where(share < 1, 1 + (rmw_factor - 1) * share, rmw_factor)
        )
    return track


def _moved(track: Fixes, storm: Storm, across: float, along: float, share: np.ndarray) -> Fixes:
    from pyproj import Geod

    earth = Geod(ellps="WGS84")
    _, _, heading, _ = storm.motion(track.times)
    azimuth = heading + np.degrees(np.arctan2(across, along))
    shift = np.full_like(azimuth, np.hypot(across, along)) * share
    lon, lat, _ = earth.fwd(track.lon, track.lat, azimuth, shift)
    lon, lat = np.where(share > 0, [lon, lat], [track.lon, track.lat])
    legs = np.subtract(earth.line_lengths(lon, lat), earth.line_lengths(track.lon, track.lat))
    change = np.abs(legs) / (np.diff(track.times) / SECOND)
    doubt = SWUNG(storm=storm.name, time=track.times[change.argmax()], change=change.max())
    notices = (doubt,) if change.max() > _NOTABLE_SPEED_CHANGE else ()
    return replace(track, lon=lon, lat=lat, notices=track.notices + notices)


def _strengthened(track: Fixes, storm: Storm, change: np.ndarray) -> Fixes:
    """Pressure moves along the relation that fills a track's gaps, from the value that is given."""
    _, lat, _, speed = storm.motion(track.times)
    to_one_minute = fill.ten_minute_factor(track.averaging_period) / fill.ten_minute_factor(60)
    drop = np.nan_to_num(track.pouter, nan=fill.AMBIENT_PRESSURE) - track.pmin
    implied = fill.wind_from_pressure(drop.clip(_LEAST_DROP), lat, speed) / to_one_minute
    old = np.where(np.isnan(track.vmax), implied, track.vmax)
    new = (old + change).clip(np.minimum(old, _WINDS[0]), _WINDS[1])
    before, after = (fill.pressure_from_wind(v * to_one_minute, lat, speed) for v in (old, new))
    new_drop = np.maximum(drop + after - before, np.minimum(drop, _LEAST_DROP))

    # Outside the eyewall the wind falls about as the square root of the radius.
    radii = track.wind_radius * np.nan_to_num((new / old) ** 2, nan=1)[:, None, None]
    if (change < 0).any():
        unreached = (track.isotachs >= new[:, None])[:, :, None]
        eyewall = track.rmw[:, None, None]
        radii = np.where(track.wind_radius > eyewall, np.fmax(radii, 1.05 * eyewall), radii)
        radii = np.where(unreached, np.nan, radii)
    return replace(
        track,
        vmax=np.where(np.isnan(track.vmax), np.nan, new),
        pmin=np.where(change == 0, track.pmin, track.pmin + drop - new_drop),
        wind_radius=np.where((change == 0)[:, None, None], track.wind_radius, radii),
    )


def _resized(track: Fixes, storm: Storm, factor: np.ndarray) -> Fixes:
    """An eyewall that the track lacks is estimated first, or the factor would pass it by."""
    rmw, notes = track.rmw.copy(), track.notes
    if np.isnan(rmw).any() and fill.has_strength(storm) and not track.faults:
        filled, _ = fill.complete(storm)
        rmw[np.isin(track.times, filled.times)] = filled.rmw
        count = (np.isnan(track.rmw) & ~np.isnan(rmw)).sum()
        notes += (f"The radius of maximum wind was estimated at {count} fixes, and then scaled.",)
    radii = track.wind_radius * factor[:, None, None]
    return replace(track, rmw=rmw * factor, wind_radius=radii, notes=notes)
