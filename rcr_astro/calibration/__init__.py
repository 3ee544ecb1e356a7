"""The correction factors and limits. ``python -m rcr_astro.calibration`` simulates them anew."""

from ._tables import shipped

__all__ = ["shipped"]
