"""What a model loses by interpolating its forcing, and the steps and grids that lose little."""
