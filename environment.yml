# surgeforce with all of its extras, on libraries from conda-forge. In a clone:
#     conda env create --file environment.yml
#     conda activate surgeforce
name: surgeforce
channels:
  - conda-forge
  - nodefaults
dependencies:
  - python>=3.11
  - aiohttp
  - cftime>=1.6.4
  - cloudpickle>=3.0
  - dask-core>=2025.1
  - dask-jobqueue>=0.9
  - distributed>=2025.1
  - fsspec>=2025.1
  - llvmlite>=0.45
  - locket>=1.0
  - matplotlib-base>=3.9
  - netcdf4>=1.7
  - numpy>=2.3
  - pillow>=10
  - pydantic>=2.11
  - pyproj>=3.6
  - python-eccodes>=2.39
  - requests
  - rich>=13.7
  - ruamel.yaml>=0.18
  - scipy>=1.15
  - xarray>=2025.7
  - zarr>=3.1.3
  - pip
  - pip:
      - --editable .  # This also installs UTide.
