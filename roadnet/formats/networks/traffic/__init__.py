"""From what a file says about traffic (counts, flows or trips) to inflows and splitting ratios."""
