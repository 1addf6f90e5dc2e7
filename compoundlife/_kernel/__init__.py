"""Baselines, counts, the three stages and their derivatives.

Infinities are ordinary values here, so callers evaluate the kernel under
``np.errstate(all="ignore")``.
"""
