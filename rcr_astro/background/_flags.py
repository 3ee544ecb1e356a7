"""The bits of the ``flags`` column."""

from enum import IntFlag

__all__ = ["SkyFlag"]


class SkyFlag(IntFlag):
    """The bits of the ``flags`` column of `annulus_background` and `rcr_aperture_photometry`.

    Examples
    --------
    >>> from rcr_astro.background import SkyFlag
    >>> SkyFlag(6).name
    'ANNULUS_INCOMPLETE|FEW_SKY_PIXELS'
    """

    #: No pixel of the annulus is left, so the sky and the flux are NaN.
    NO_SKY = 1
    #: The sky comes from part of the annulus; the rest is off the image, masked or not finite.
    ANNULUS_INCOMPLETE = 2
    #: The sky rests on fewer than 20 pixels, or on less than 15% of the usable ones.
    FEW_SKY_PIXELS = 4
    #: The position is not finite or is beyond 1e9 pixels, or the WCS gives it no pixel.
    BAD_POSITION = 8
    #: No pixel of the aperture is usable, so the flux is NaN.
    NO_APERTURE = 16
    #: Part of the aperture is off the image, masked or not finite, and its light is missing.
    APERTURE_INCOMPLETE = 32
    #: The sky's pixels all have one value, as padding does, so they say nothing of its error.
    NO_SCATTER = 64
