"""What a model does at given values: orbits, equilibria, cycles, sweeps and basins."""
