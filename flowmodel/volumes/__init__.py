"""Daily volumes on every road: a Gaussian process on the logarithm of the volume.

`traits` and `hints` say what a road's volume should be before any count, `road_groups` which roads rise and
fall together, and `prior` joins them under `weights`. `evidence` ties the counts to cells, `fitting` adapts
the weights to them, and `kriging` spreads them. `inference` balances the outcome, `estimate` is the way in,
and `result` what comes out.
"""
