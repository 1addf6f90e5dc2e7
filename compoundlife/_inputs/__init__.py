"""Arrays, frames and formulas to one checked `Dataset`."""
