"""The paper's model, in which the splitting ratios are exact: its score, Vp, and the methods for it."""
