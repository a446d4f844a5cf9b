"""The fused estimator: counts, densities and probe speeds together, with error bands.

`observer` takes each batch of slots through these steps, with the weights in `settings`:

1. `outages` and `drift` leave out or rescale what cannot be believed.
2. `smoothing` adds moving averages, and `imputation` stands in for sensors that are all silent.
3. `road_state` spreads flow and speed along the roads by `kriging`, from each cell's `neighbourhoods`.
4. `pooled_regression` and `station_bias` correct that state by the residuals of the history.
5. `cross_validation` gives the band, and lets interpolation take over where it does better.

`submodels` fits steps 3 to 5 for each set of working feeds. `residual_covariance` serves sensor placement.
"""
