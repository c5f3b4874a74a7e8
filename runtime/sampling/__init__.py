"""Monte Carlo: arrays of points, each reached in native code from a stored anchor; and the same as a C library."""

from .sampler import Sampler

__all__ = ["Sampler"]
