version: 1
wind: {path: wind.nc}
track: {path: track.csv}
vortex: {}
time: {step: 30min}
drag: {scheme: powell2006}
outputs:
  - {format: adcirc-nws2, path: out, mesh: fort.14}
