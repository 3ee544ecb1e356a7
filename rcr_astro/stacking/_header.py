"""The first frame's header and WCS, made fit for the result."""

import copy
import re
from typing import Any, NamedTuple

from astropy.io import fits
from astropy.wcs import WCS

# Cards that describe the first frame alone.
_STALE = re.compile(
    r"RCRRATIO|BSCALE|BZERO|BLANK|CHECKSUM|DATASUM|DATAM(IN|AX)|EXTNAME|EXTVER|INHERIT"
)
# Cards that the WCS object takes over, so that slicing leaves no old copy of them behind.
_GEOMETRY = re.compile(
    r"(CTYPE|CUNIT|CRVAL|CRPIX|CDELT|CROTA)\d|(CD|PC)\d_\d|(A|B|AP|BP)_(ORDER|\d+_\d+)|WCSAXES"
)


class Description(NamedTuple):
    """A header or other mapping that the result may keep, and a WCS."""

    meta: Any
    wcs: WCS | None


def from_file(header: fits.Header, hdus: fits.HDUList, ndim: int) -> tuple[Description, str]:
    """Splits a header in two, as reading CCDData does, and says what is wrong with its WCS."""
    wcs, problem = None, ""
    if header.get("CTYPE1"):
        try:
            wcs = _of_one_frame(WCS(header, hdus), ndim)
        except (ValueError, KeyError, MemoryError) as error:  # wcslib raises all three
            problem = " ".join(str(error).split())
    header = _fresh(header)
    if wcs is not None:
        _remove(header, _GEOMETRY)
    return Description(header, wcs), problem


def from_memory(frame: Any, ndim: int) -> Description:
    """Copies of what an NDData carries; an empty header for anything else."""
    meta, wcs = getattr(frame, "meta", None), getattr(frame, "wcs", None)
    meta = _fresh(meta) if isinstance(meta, fits.Header) else copy.deepcopy(meta)
    wcs = _of_one_frame(wcs.deepcopy(), ndim) if isinstance(wcs, WCS) else None
    return Description(meta or fits.Header(), wcs)


def record(meta: Any, **cards: tuple[Any, str]) -> None:
    """Sets cards, with their comments if ``meta`` can hold them."""
    for key, card in cards.items():
        meta[key] = card if isinstance(meta, fits.Header) else card[0]


def _fresh(header: fits.Header) -> fits.Header:
    header = header.copy(strip=True)
    _remove(header, _STALE)
    return header


def _remove(header: fits.Header, keys: re.Pattern) -> None:
    for key in set(filter(keys.fullmatch, header)):
        header.remove(key, remove_all=True)


def _of_one_frame(wcs: WCS, ndim: int) -> WCS:
    return wcs.sub(ndim) if wcs.naxis > ndim else wcs
