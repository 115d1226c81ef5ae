"""The variables that a run reads and gives: their names, units, limits and CF attributes."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np

from surgeforce.core import units
from surgeforce.core.units import Unit

# Names are in lower case, and the earlier wins. In a name, ``#`` stands for a height in metres as
# in ``u10``, ``U_10M`` or ``UGRD_10maboveground``, and ``*`` for such a height or none. ``@``
# stands for the grid in a name that NCL made from GRIB, as in ``UGRD_GDS4_HTGL`` or
# ``UGRD_P0_L103_GLL0``. ``~`` stands for the product that may lead a Canadian name, as in
# ``RDRS_v2.1_P_UUC_10m``.


@dataclass(frozen=True, eq=False)
class InputVariable:
    """A role that a file's variable can play, such as the eastward wind.

    Attributes:
        key: Its key under ``variables`` and ``units`` in the config.
        low, high: What is physically possible, in SI.
        standard_names: CF's names for it. We write the first.
        names: Producers' names for it.
        unless: Words in a description which show that a known name means something else.
        height: Where it is wanted, in metres up, give or take ``slack``.
        topmost: Whether to take the level nearest the sea's surface.
        by_size: Units that the size of the values tells apart.
        sentinels: Common fill values that lie within the possible range.
    """

    title: str
    key: str
    units: Mapping[str, Unit]
    low: float
    high: float
    standard_names: str
    names: str
    unless: str = ""
    height: float | None = None
    slack: float = 0.01
    topmost: bool = False
    by_size: tuple[str, ...] = ()
    sentinels: tuple[float, ...] = ()
    long_name: str = ""

    @property
    def si(self) -> str:
        return next(iter(self.units))

    def attributes(self, long_name: str = "") -> dict[str, str]:
        """Its CF attributes in a Dataset or a file of ours."""
        units, standard_name = re.sub("/(.+)", r" \1-1", self.si), self.standard_names.split()[0]
        described = long_name or self.long_name or self.title
        return {"long_name": described, "units": units, "standard_name": standard_name}

    def blank_impossible(
        self, values: np.ndarray, doubt_unit: Callable[[np.ndarray], None]
    ) -> None:
        """Make NaN, in place, what cannot be. ``doubt_unit`` first sees a field that is all so."""
        if not values.size:
            return
        least, most = values.min(), values.max()
        if not (self.low <= least and most <= self.high):
            possible = (values >= self.low) & (values <= self.high)
            if self.by_size and not possible.any():
                doubt_unit(values)
            values[~possible] = np.nan
        for sentinel in self.sentinels:
            if not (sentinel < least - 1e-4 or sentinel > most + 1e-4):
                values[np.abs(values - np.float32(sentinel)) < 2e-5] = np.nan

    def unit_that_fits(self, value: float) -> str | None:
        for name in self.by_size:
            if self.low <= value * self.units[name].scale + self.units[name].offset <= self.high:
                return name
        return None

    def match(self, name: str) -> tuple[int, float | None] | None:
        """A name's position in the table and the height that it states, if it is known."""
        name = name.lower()
        for position, (longest, known) in enumerate(_known_names(self.names)):
            # Compiling every name's pattern would take a tenth of a short run.
            if longest in name and (found := _pattern(known).fullmatch(name)):
                height = found.groupdict().get("height")
                return position, float(height) if height else None
        return None


@cache
def _known_names(names: str) -> list[tuple[str, str]]:
    """Each name, after the longest stretch of it that has no wildcard."""
    return [(max(re.split("[#*@~]", name), key=len), name) for name in names.split()]


@cache
def _pattern(name: str) -> re.Pattern[str]:
    # Numbers over 200 are pressure levels, as in U850.
    height = r"(?:_?(?P<height>200|1?\d?\d)(?:m(?:aboveground)?)?)"
    pattern = re.escape(name).replace(r"\#", height).replace(r"\*", f"{height}?")
    pattern = pattern.replace("@", r"(?:gds\d+|\d+|g[a-z]{2}\d+)")
    return re.compile(pattern.replace(r"\~", r"(?:[\w.]+_[ap]_)?"))


_WIND_FILLS = (-99, -99.9, -99.99)
_NOT_WIND = "current|sea.water|ocean velocity|momentum|stress(?!.equiv)|stokes|sea.ice|gust|shear"
# WAVEWATCH III gives its mean periods of the whole sea a standard name with "wind_wave" in it.
_NOT_THE_WHOLE_SEA = (
    "partition|swell|wind.?(wave|sea)(?!_mean_period_from)|precip|snow|maximum wave|heat"
)

# fmt: off
U = InputVariable(
    "eastward wind", "u", units.SPEEDS, -150, 150,
    "eastward_wind x_wind grid_eastward_wind surface_eastward_wind",
    "u# #u uas ugrd* uwnd* uwind_eastward uwind* u_wind* wind_u* windu x_wind* eastward_wind* "
    "wndewd uuwind air_u wnd_ucmp_height_above_ground ugrd#-hgt-an-gauss ugrd#-hgt-fc-gauss "
    "u-component_of_wind_height_above_ground u_component_of_wind_height_above_ground "
    "#_u_component_of_wind u_component_of_wind* ugrd_surface u-component_of_wind_surface ugrdsfc "
    "u_grd_l103 ugrd_p0_l103_@ ugrd_@_htgl u_grd_@_htgl #u_@_sfc var_10u var165 wnd#u "
    "zonal_wind wind_x windx ugrd#-hgt-an-ll125 ~uuc* ~uu# avg_#u u10n u",
    _NOT_WIND, height=10, sentinels=_WIND_FILLS, long_name="eastward wind at 10 m",
)
V = InputVariable(
    "northward wind", "v", units.SPEEDS, -150, 150,
    "northward_wind y_wind grid_northward_wind surface_northward_wind",
    "v# #v vas vgrd* vwnd* vwind_northward vwind* v_wind* wind_v* windv y_wind* northward_wind* "
    "wndnwd vvwind air_v wnd_vcmp_height_above_ground vgrd#-hgt-an-gauss vgrd#-hgt-fc-gauss "
    "v-component_of_wind_height_above_ground v_component_of_wind_height_above_ground "
    "#_v_component_of_wind v_component_of_wind* vgrd_surface v-component_of_wind_surface vgrdsfc "
    "v_grd_l103 vgrd_p0_l103_@ vgrd_@_htgl v_grd_@_htgl #v_@_sfc var_10v var166 wnd#v "
    "meridional_wind wind_y windy vgrd#-hgt-an-ll125 ~vvc* ~vv# avg_#v v10n v",
    _NOT_WIND, height=10, sentinels=_WIND_FILLS, long_name="northward wind at 10 m",
)
SPEED = InputVariable(
    "wind speed", "speed", units.SPEEDS, 0, 150,
    "wind_speed",
    "si# #si ws* wspd* wind_speed* windspeed* wind# sfcwind wndspd sp_# "
    "wind_speed_height_above_ground wind_surface #_wind_speed avg_#ws uvmet#_wspd speed",
    _NOT_WIND, height=10,
)
DIRECTION = InputVariable(
    "wind direction", "direction", units.ANGLES, -360.5, 360.5,
    "wind_from_direction wind_to_direction",
    "wdir* #wdir wd* wind_dir* wind_direction* winddir* wind_from_direction wind_to_direction dd_# "
    "wind_direction_from_which_blowing_height_above_ground wdir_surface dwi uvmet#_wdir "
    "direction",
    _NOT_WIND, height=10,
)
PRESSURE = InputVariable(
    "sea-level pressure", "pressure", units.PRESSURES, 80_000, 112_000,
    "air_pressure_at_mean_sea_level air_pressure_at_sea_level",
    "msl prmsl slp psl mslp pmsl prmslmsl prmsl_meansealevel pressure_reduced_to_msl_msl "
    "pressure_reduced_to_msl prmsl_l101 prmsl_p0_l101_@ prmsl_@_msl msl_@_sfc psea "
    "prmsl-msl-an-gauss prmsl-msl-fc-gauss pres_reduced_msl mslet msletmsl mslet_meansealevel "
    "mslp_eta_model_reduction_msl mslma mslma_meansealevel mslp_maps_system_reduction_msl "
    "prmsl-msl-an-ll125 mslet_l101 mslet_p0_l101_@ mslet_@_msl mslma_p0_l101_@ "
    "pres_l101 pres_p0_l101_@ "
    "pres_meansea pres_meansealevel pressure_msl slpres mslprs var151 mean_sea_level_pressure "
    "sea_level_pressure air_pressure_at_sea_level air_pressure_at_mean_sea_level pair "
    "barometric_pressure ~pn_sfc air_pressure pressure",
    "sea_water", by_size=("Pa", "hPa", "kPa"),
)
SURFACE_PRESSURE = InputVariable(
    "surface pressure", "pressure", units.PRESSURES, 25_000, 112_000,
    "surface_air_pressure",
    "psfc sp ps pres_surface pressfc pressure_surface surface_pressure surface_air_pressure pres "
    "pres_l1 pres_p0_l1_@ pres_@_sfc",
    "speed", by_size=("Pa", "hPa", "kPa"),
)
GUST = InputVariable(
    "gust", "gust", units.SPEEDS, 0, 150,
    "wind_speed_of_gust",
    "i10fg gust* fg# #fg fg10_3 fg310 gust_surface gustsfc wind_speed_gust_surface wind_gust* "
    "wind_speed_of_gust wsgsmax vmax_#",
    height=10, long_name="wind gust",
)
TEMPERATURE = InputVariable(
    "air temperature", "temperature", units.TEMPERATURES, 176, 340,
    "air_temperature",
    "t# #t tas tmp# tair airtmp air_temperature* temperature_height_above_ground tmp_l103 air "
    "tmp_p0_l103_@ tmp_@_htgl var_#t #_temperature stmp",
    "dew|skin|soil|water|potential|period", height=2, slack=8,
    by_size=("K", "degC"), long_name="air temperature at 2 m",
)
SPECIFIC_HUMIDITY = InputVariable(
    "specific humidity", "humidity", units.HUMIDITIES, 0, 0.06,
    "specific_humidity surface_specific_humidity",
    "q# sh# #sh huss spfh* qv# shum specific_humidity* specific_humidity_height_above_ground "
    "spf_h_l103 spfh_p0_l103_@ spchum qair",
    "mixing|qv at|relative|soil", height=2, slack=8, by_size=("kg/kg", "g/kg"),
    long_name="specific humidity at 2 m",
)
MIXING_RATIO = InputVariable(
    "mixing ratio", "humidity", units.HUMIDITIES, 0, 0.06,
    "humidity_mixing_ratio",
    "q# vapmix",
    "specific|relative|soil", height=2, slack=8, by_size=("kg/kg", "g/kg"),
)
DEW_POINT = InputVariable(
    "dew point", "humidity", units.TEMPERATURES, 176, 320,
    "dew_point_temperature",
    "d# #d dpt# td# tdps var_#d #_dewpoint_temperature dew_point_temperature* dewpoint* "
    "dewpoint_temperature* dewpoint_temperature_height_above_ground dpt_l103 dpt_p0_l103_@",
    "depression", height=2, slack=8, by_size=("K", "degC"),
)
RELATIVE_HUMIDITY = InputVariable(
    "relative humidity", "humidity", units.RATIOS, 0.012, 1.15,
    "relative_humidity",
    "r# #r rh* hurs rhum relhum* relative_humidity* relative_humidity_height_above_ground r_h_l103 "
    "rh_p0_l103_@ qair",
    "specific", height=2, slack=8, by_size=("1", "%"),
)
SEA_TEMPERATURE = InputVariable(
    "sea temperature", "sea_temperature", units.TEMPERATURES, 260, 320,
    "sea_surface_skin_temperature sea_surface_temperature sea_surface_subskin_temperature "
    "sea_surface_foundation_temperature",
    "sst sstk var_sstk var34 tos sea_surface_temperature analysed_sst wtmp wtmp_surface wtmpsfc "
    "water_temperature_surface",
    by_size=("K", "degC"), long_name="temperature of the sea's skin",
)
SKIN_TEMPERATURE = InputVariable(
    "surface temperature", "sea_temperature", units.TEMPERATURES, 260, 320,
    "surface_temperature",
    "skt var_skt var235 skin_temperature tsk ts tsfc t_surface tmp_surface tmpsfc surtmp "
    "temperature_surface tmp_l1 tmp_p0_l1_@ tmp_@_sfc",
    "air|soil", by_size=("K", "degC"),
)
LAND = InputVariable(
    "land mask", "land", units.RATIOS, 0, 1.001,
    "land_binary_mask land_area_fraction",
    "lsm land_sea_mask landmask land_surface landsfc land_cover_0__sea_1__land_surface land_l1 "
    "land_p0_l1_@ sftlf",
)
TERRAIN = InputVariable(
    "terrain height", "terrain", units.ALTITUDES, -500, 9000,
    "surface_altitude surface_geopotential",
    "hgt hgt_m orog terrhr hgt_surface hgtsfc geopotential_height_surface hsurf phis terrain z "
    "hgt_l1 hgt_p0_l1_@ hgt_@_sfc",
)
COS_ALPHA = InputVariable("grid's cosine", "cosalpha", units.RATIOS, -1.001, 1.001, "", "cosalpha")
SIN_ALPHA = InputVariable("grid's sine", "sinalpha", units.RATIOS, -1.001, 1.001, "", "sinalpha")

WAVE_HEIGHT = InputVariable(
    "significant wave height", "hs", units.LENGTHS, 0, 40,
    "sea_surface_wave_significant_height significant_height_of_wind_and_swell_waves",
    "hs swh vhm0 hm0 hsig hsign hwave htsgw htsgw_surface htsgwsfc thgt significant_wave_height "
    "significant_height_of_combined_wind_waves_and_swell_surface "
    "significant_height_of_combined_wind_waves_and_swell",
    "partition|snow|heat",
)
PEAK_PERIOD = InputVariable(
    "peak period", "tp", units.PERIODS, 0.01, 60,
    "sea_surface_wave_period_at_variance_spectral_density_maximum",
    # NCEP's "primary wave mean period" is WAVEWATCH III's peak period.
    "tp pp1d vtpk tps rtp rtpeak tpeak pwave_top perpw perpw_surface perpwsfc tper "
    "primary_wave_mean_period_surface peak_period peak_wave_period",
    _NOT_THE_WHOLE_SEA,
)
PEAK_FREQUENCY = InputVariable(
    "peak frequency", "tp", units.FREQUENCIES, 1 / 60, 100,
    "sea_surface_wave_frequency_at_variance_spectral_density_maximum "
    "sea_surface_wave_peak_frequency",
    "fp peak_frequency",
    _NOT_THE_WHOLE_SEA,
)
ENERGY_PERIOD = InputVariable(
    "energy period", "tp", units.PERIODS, 0.01, 60,
    "sea_surface_wave_mean_period_from_variance_spectral_density_inverse_frequency_moment",
    "mwp vtm10 t0m1 tmm10 tm10 te mean_wave_period",
    _NOT_THE_WHOLE_SEA,
)
MEAN_PERIOD = InputVariable(
    "mean period Tm01", "tp", units.PERIODS, 0.01, 60,
    "sea_surface_wave_mean_period_from_variance_spectral_density_first_frequency_moment "
    "sea_surface_wave_mean_period",
    "tm01 t01 mp1 vtm01 tm1 mean_wave_period_based_on_first_moment",
    _NOT_THE_WHOLE_SEA,
)
ZERO_CROSSING_PERIOD = InputVariable(
    "mean period Tm02", "tp", units.PERIODS, 0.01, 60,
    "sea_surface_wave_mean_period_from_variance_spectral_density_second_frequency_moment "
    "sea_surface_wave_zero_upcrossing_period",
    "tm02 t02 mp2 vtm02 tm2 tz mean_zero_crossing_wave_period",
    _NOT_THE_WHOLE_SEA,
)

CURRENT_U = InputVariable(
    "eastward current", "u", units.SPEEDS, -8.9, 8.9,
    "surface_eastward_sea_water_velocity eastward_sea_water_velocity sea_water_x_velocity "
    "surface_sea_water_x_velocity x_sea_water_velocity "
    "surface_geostrophic_eastward_sea_water_velocity",
    "uo utotal water_u ssu u_sur_eastward u_eastward ucur ucurr uoe ocu uogrd u_velocity uvel "
    "eastward_eulerian_current_velocity vozocrtx ugos ucurr# uoe# u",
    "wind", topmost=True, long_name="eastward surface current",
)
CURRENT_V = InputVariable(
    "northward current", "v", units.SPEEDS, -8.9, 8.9,
    "surface_northward_sea_water_velocity northward_sea_water_velocity sea_water_y_velocity "
    "surface_sea_water_y_velocity y_sea_water_velocity "
    "surface_geostrophic_northward_sea_water_velocity",
    "vo vtotal water_v ssv v_sur_northward v_northward vcur vcurr von ocv vogrd v_velocity vvel "
    "northward_eulerian_current_velocity vomecrty vgos vcurr# von# v",
    "wind|vorticity", topmost=True, long_name="northward surface current",
)

DEPTH = InputVariable(
    "depth", "depth", units.DEPTHS, -11_500, 11_500,
    "sea_floor_depth_below_mean_sea_level sea_floor_depth_below_sea_surface sea_floor_depth "
    "sea_floor_depth_below_geoid sea_floor_depth_below_sea_level "
    "sea_floor_depth_below_reference_ellipsoid",
    "depth h deptho dpt wmb water_depth",
    "wave|thickness|snow|layer", sentinels=(-9999, 9999), long_name="depth, positive down",
)
ELEVATION = InputVariable(
    "elevation", "depth", units.DEPTHS, -11_500, 11_500,
    "height_above_mean_sea_level height_above_reference_ellipsoid bedrock_altitude altitude",
    "elevation elev altitude rose topo topography bed_level",
    "sea.surface|water level", sentinels=(-9999, 9999),
)
RELIEF = InputVariable(
    "bathymetry", "depth", units.DEPTHS, -11_500, 11_500,
    "",
    "z band1 bathymetry bathy bathy_meter bath",
    "geopotential", sentinels=(-9999, 9999),
)

# What a source offers, by its name there.
OFFERED = {
    "u10": U, "v10": V, "msl": PRESSURE, "gust": GUST, "t2m": TEMPERATURE, "hs": WAVE_HEIGHT,
    "tp": PEAK_PERIOD, "uo": CURRENT_U, "vo": CURRENT_V, "depth": DEPTH,
    "q2m": SPECIFIC_HUMIDITY, "sst": SEA_TEMPERATURE,
}
ROLES = (
    *OFFERED.values(), SPEED, DIRECTION, SURFACE_PRESSURE, TERRAIN, COS_ALPHA, SIN_ALPHA,
    PEAK_FREQUENCY, ENERGY_PERIOD, MEAN_PERIOD, ZERO_CROSSING_PERIOD, ELEVATION, RELIEF,
    MIXING_RATIO, DEW_POINT, RELATIVE_HUMIDITY, SKIN_TEMPERATURE, LAND,
)
# fmt: on
# Producers also give "surface_temperature" to the air's, so it does not overrule a known name.
STANDARD_NAMES = {name for role in ROLES for name in role.standard_names.split()}
STANDARD_NAMES.remove("surface_temperature")

# SFINCS forcing from HydroMT can hold hPa under the label Pa, so this name's size decides its unit.
UNIT_UNRELIABLE = ("barometric_pressure",)


SWELL_SECTORS = ("following", "opposing", "crossing")


def _cf(long_name: str, units: str, standard_name: str = "") -> dict[str, Any]:
    named = {"standard_name": standard_name} if standard_name else {}
    return {"long_name": long_name, "units": units, **named}


VARIABLES: dict[str, dict[str, Any]] = {
    "taux": _cf("eastward wind stress", "Pa", "surface_downward_eastward_stress"),
    "tauy": _cf("northward wind stress", "Pa", "surface_downward_northward_stress"),
    "cd": _cf("drag coefficient", "1", "surface_drag_coefficient_for_momentum_in_air"),
    **{name: OFFERED[name].attributes() for name in ("msl", "u10", "v10")},
    "ustar": _cf("friction velocity of the air", "m s-1"),
    "radius": _cf("distance from the storm's centre", "m"),
    "azimuth": _cf("bearing from the storm's centre, clockwise from its heading", "degree"),
    "sector": {
        "long_name": "swell relative to the wind",
        "flag_values": np.arange(1, len(SWELL_SECTORS) + 1, dtype=np.float32),
        "flag_meanings": " ".join(SWELL_SECTORS),
    },
    "hs": OFFERED["hs"].attributes(),
    "tp": OFFERED["tp"].attributes("peak wave period"),
    "depth": OFFERED["depth"].attributes("still-water depth"),
}

# In K and kg/kg, for a calm lead-in, and for a model that demands what the input lacks.
STANDARD_AIR = {"t2m": 293.15, "q2m": 0.01}

# What a config must gain for a variable that a run lacks.
REMEDIES = {
    "msl": "Add a file with sea-level pressure to wind.path, name it in wind.variables.pressure, "
    "or take it from a track with `vortex: {only: pressure}`",
    "t2m": "Add a file with air temperature to wind.path, or name it in wind.variables.temperature",
    "q2m": "Add a file with humidity to wind.path, or name it in wind.variables.humidity",
    "sst": "Add a file with sea temperature to wind.path, or name it in "
    "wind.variables.sea_temperature",
    "depth": "Add bathymetry.path",
    **dict.fromkeys(("radius", "azimuth", "sector"), "Add track.path"),
    **dict.fromkeys(("hs", "tp"), "Add waves.path, or a waves.estimate that gives it"),
}
