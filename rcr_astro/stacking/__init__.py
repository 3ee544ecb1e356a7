"""Combining aligned frames, in memory, from files and on Dask."""

from ._combine import rcr_combine
from ._result import CombinedImage

__all__ = ["CombinedImage", "rcr_combine"]
