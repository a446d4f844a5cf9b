"""The positive numbers that are nearest to some guesses and keep a set of linear balances."""

import numpy as np
from scipy.sparse import csr_array, diags_array
from scipy.sparse.linalg import splu

from roadnet.support.arrays import Floats

MOST_STEPS = 40
# A balance holds once it is out by less than this share of the numbers in it.
TOLERANCE = 1e-4
# No number moves by more than this, in logarithm, in one step.
LONGEST_STEP = 3.0
# Keeps a step finite where a balance can be met only by zeros.
RIDGE = 1e-9


def balanced(guess: Floats, trust: Floats, balances: csr_array, totals: Floats) -> Floats:
    """Minimise Σ trust · (x log(x / guess) − x) subject to `balances` · x = `totals`.

    This is proportional fitting with weights. Newton's method on the dual takes a dozen sparse solves,
    where scaling rows in turn would take a round for each cell along the longest road.
    """
    values, sizes = guess, abs(balances)
    for _ in range(MOST_STEPS):
        missed = balances @ values - totals
        if (np.abs(missed) <= TOLERANCE * (sizes @ values + 1)).all():
            break
        curvature = balances @ diags_array(values / trust) @ balances.T
        factors = splu(
            (curvature + diags_array(RIDGE * (curvature.diagonal() + 1))).tocsc(),
            permc_spec="MMD_AT_PLUS_A",
            diag_pivot_thresh=0.0,
            options={"SymmetricMode": True},
        )
        prices = factors.solve(missed)
        step = -(balances.T @ prices) / trust
        length = min(1.0, LONGEST_STEP / max(step.max(), LONGEST_STEP))
        while length > 1e-6 and (trust * values) @ np.expm1(length * step) + length * (totals @ prices) > 0:
            length /= 2
        values = values * np.exp(length * step)
    return values
