"""The output formats. Each is one module, and one entry in this table."""

from surgeforce.formats import (
    csv,
    dflowfm,
    geoclaw,
    netcdf,
    roms,
    sfincs,
    sfincs_spiderweb,
    swan,
    zarr,
)
from surgeforce.formats.adcirc import nodes, nws7, nws12, nws13
from surgeforce.formats.schism import atmos, sflux

FORMATS = {
    kind.name: kind
    for kind in (
        netcdf.NETCDF,
        zarr.ZARR,
        csv.CSV,
        nodes.NWS2,
        nodes.NWS5,
        nws7.NWS7,
        nws12.NWS12,
        nws13.NWS13,
        swan.SWAN,
        roms.ROMS,
        sflux.SFLUX,
        atmos.ATMOS,
        sfincs.SFINCS,
        sfincs_spiderweb.SPIDERWEB,
        dflowfm.DFLOWFM,
        geoclaw.GEOCLAW,
    )
}
