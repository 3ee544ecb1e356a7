"""Robust Chauvenet Rejection for the Astropy ecosystem."""

from importlib import import_module
from typing import Any

from ._version import __version__

# Subpackages load on first use, so that `import rcr_astro` stays quick.
_EXPORTS = {
    "stats": ["RCRClip", "RCRResult", "rcr_clip", "rcr_clipped_stats", "reject_outliers"],
    "background": [
        "RCRBackground",
        "RCRBackground2D",
        "RCRBackgroundRMS",
        "RCRLocalBackground",
        "annulus_background",
        "rcr_aperture_photometry",
    ],
    "modeling": ["FittingWithRCR", "RCRFitter", "rcr_curve_fit"],
    "stacking": ["rcr_combine"],
    "scans": ["rcr_baseline"],
}
_HOMES = {name: home for home, names in _EXPORTS.items() for name in names}

__all__ = ["__version__"]
__all__ += sorted(_HOMES)


def __getattr__(name: str) -> Any:
    if name in _EXPORTS or name == "plotting":
        return import_module(f".{name}", __name__)
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    value = globals()[name] = getattr(import_module(f".{_HOMES[name]}", __name__), name)
    return value


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
