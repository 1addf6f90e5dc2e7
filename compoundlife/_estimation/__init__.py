"""Observations, the likelihood, the search, EM and moments.

Everything here has a leading axis of problems. An array whose leading axis has length
1 is shared by all of them.
"""
