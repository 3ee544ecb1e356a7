"""Rows of FITS images, read without loading the files or keeping them open."""

import bz2
import errno
import gzip
import lzma
import math
import os
import shutil
import warnings
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from astropy import nddata, units
from astropy.io import fits
from astropy.utils.exceptions import AstropyWarning
from numpy.typing import NDArray

from ._frames import ErrorRows, Part, Rows, error_terms, frame_shape

Hdu = int | str | tuple[str, int] | None

_UNPACKERS: dict[bytes, Callable[..., Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZ": bz2.open,
    b"\xfd7": lzma.open,
}
_STORED = {8: "u1", 16: ">i2", 32: ">i4", 64: ">i8", -32: ">f4", -64: ">f8"}
_UNCERTAINTIES = {
    "VarianceUncertainty": nddata.VarianceUncertainty,
    "InverseVariance": nddata.InverseVariance,
}
_UNIT_SPELLINGS = {
    "adu": "adu",
    "counts": "count",
    "counts/s": "count/s",
    "electrons": "electron",
    "electrons/s": "electron/s",
    "e-": "electron",
    "e-/s": "electron/s",
}
_DAMAGE = (OSError, EOFError, zlib.error, lzma.LZMAError, fits.VerifyError)


@dataclass(frozen=True)
class PlainRows:
    """An image stored as it is. ``HDU.section`` would need the file open or its header reparsed."""

    path: str
    opener: Callable[..., Any]
    start: int  # of the data, in bytes
    shape: tuple[int, int, int]  # images, rows, width
    stored: np.dtype
    bscale: float
    bzero: float
    blank: int | None

    @property
    def dtype(self) -> np.dtype:
        return self._physical(np.empty(0, self.stored)).dtype

    def read(self, rows: range) -> NDArray:
        count, n_rows, width = self.shape
        raw = np.empty((count, len(rows), width), self.stored)
        with self.opener(self.path, "rb") as file:
            for index, image in enumerate(raw):
                file.seek(self.start + (index * n_rows + rows.start) * width * raw.itemsize)
                if file.readinto(image.data.cast("B")) != image.nbytes:
                    raise OSError(f"{self.path} is truncated: it ends inside its image")
        return self._physical(raw)

    def _physical(self, raw: NDArray) -> NDArray:
        """The very numbers that astropy reads."""
        if self.bscale == 1 and self.blank is None:
            if self.bzero == 0:
                return raw
            if raw.dtype.kind == "i" and self.bzero == 1 << (8 * raw.itemsize - 1):
                return raw.view(f">u{raw.itemsize}") ^ int(self.bzero)
        values = raw.astype(np.result_type(raw.dtype, np.float32))
        values *= self.bscale
        values += self.bzero
        if self.blank is not None:
            values[raw == self.blank] = np.nan
        return values


@dataclass(frozen=True)
class TiledRows:
    """A tile-compressed image, of which astropy unpacks only the tiles that are asked for."""

    path: str
    index: int
    shape: tuple[int, int, int]
    dtype: np.dtype

    def read(self, rows: range) -> NDArray:
        count, n_rows, _ = self.shape
        with _opened(self.path, self.path) as hdus:
            images = [
                self._span(hdus[self.index], image * n_rows + rows.start, len(rows))
                for image in range(count)
            ]
        return np.array(images, self.dtype)

    @staticmethod
    def _span(hdu: fits.CompImageHDU, first: int, n_rows: int) -> NDArray:
        if len(hdu.shape) == 1:
            return hdu.section[:][np.newaxis]
        height, pieces = hdu.shape[-2], []
        for plane in range(first // height, (first + n_rows - 1) // height + 1):
            rows = slice(max(first - plane * height, 0), first + n_rows - plane * height)
            where = tuple(map(int, np.unravel_index(plane, hdu.shape[:-2])))
            pieces.append(hdu.section[(*where, rows)])
        return np.concatenate(pieces)


def fits_part(
    name: str, hdu: Hdu, unit: Any, scratch: Callable[[], Path] | None, *, is_cube: bool
) -> Part:
    """Checks a file and says how to read it.

    A file that is compressed as a whole can only be read from its start, so it is unpacked once to
    the path that ``scratch`` gives, if it is given.
    """
    path = os.path.abspath(os.path.expanduser(name))
    with _blaming(name), open(path, "rb") as file:
        opener = _UNPACKERS.get(file.read(2), open)
    if opener is not open and scratch:
        packed, path = path, str(scratch())
        with _blaming(name), opener(packed, "rb") as source, open(path, "wb") as target:
            shutil.copyfileobj(source, target)
        opener = open
    with _blaming(name), opener(path, "rb") as file:
        if file.read(6) != b"SIMPLE":  # astropy would open a zip archive, whose bytes lie elsewhere
            raise OSError("it is neither FITS, nor FITS packed by gzip, bzip2 or xz")
        size = file.seek(0, os.SEEK_END)

    with _opened(path, name) as hdus:
        index = _image_index(hdus, hdu, name)
        stored_shape = hdus[index].shape
        if is_cube and len(stored_shape) < 3:
            raise ValueError(f"{name} holds one image, not a cube; pass a list of files")
        shape = frame_shape(stored_shape, name, is_cube=is_cube)
        count = stored_shape[0] if is_cube else 1
        _require_whole(hdus, size)

        def rows_of(index: int) -> Rows:
            if (found := hdus[index].shape) != stored_shape:
                raise ValueError(
                    f"extension {hdus[index].name} of {name} has shape {found}, "
                    f"but its image has {stored_shape}"
                )
            return _rows(hdus, index, path, opener, (count, math.prod(shape[:-1]), shape[-1]))

        unit = _unit(_full_header(hdus, index).get("BUNIT"), unit, name)
        mask, errors = _companion(hdus, index, "MASK"), _companion(hdus, index, "UNCERT")
        error_rows = None
        if errors is not None:
            kind = _UNCERTAINTIES.get(hdus[errors].header.get("UTYPE"), nddata.StdDevUncertainty)
            error_rows = ErrorRows(rows_of(errors), *error_terms(kind(), unit, name))
        mask_rows = None if mask is None else rows_of(mask)
        return Part(name, count, shape, unit, rows_of(index), mask_rows, error_rows)


@contextmanager
def first_header(name: str, hdu: Hdu) -> Iterator[tuple[fits.Header, fits.HDUList]]:
    """The image's header with the primary header's other cards, and the open file."""
    with _opened(os.path.expanduser(name), name) as hdus:
        yield _full_header(hdus, _image_index(hdus, hdu, name)), hdus


@contextmanager
def _blaming(name: str) -> Iterator[None]:
    try:
        yield
    except FileNotFoundError:
        raise FileNotFoundError(f"{name} does not exist") from None
    except _DAMAGE as error:
        if getattr(error, "errno", None) == errno.ENOSPC:
            raise OSError(f"no room to unpack {name}; point TMPDIR at a larger disk") from None
        reason = getattr(error, "strerror", None) or str(error).split(". ")[0]
        raise OSError(f"{name} cannot be read as FITS: {reason}") from None


@contextmanager
def _opened(path: str, name: str) -> Iterator[fits.HDUList]:
    with _blaming(name), warnings.catch_warnings():
        warnings.simplefilter("ignore", AstropyWarning)  # damage that matters is an error here
        with open(path, "rb") as file, fits.open(file) as hdus:
            yield hdus


def _require_whole(hdus: fits.HDUList, size: int) -> None:
    """A file cut short may also have lost its mask or uncertainty, which come last."""
    last = hdus[-1].fileinfo()
    end = last["datLoc"] + last["datSpan"]
    unpadded = last["datLoc"] + hdus[-1].size
    if size < end and (size < unpadded or isinstance(hdus[-1], fits.CompImageHDU)):
        raise OSError(f"it is truncated, with {size} of {end} bytes")
    last["file"].seek(min(end, size))
    if last["file"].read(8) == b"XTENSION":
        raise OSError("it is truncated inside the header of an extension")


def _image_index(hdus: fits.HDUList, hdu: Hdu, name: str) -> int:
    try:
        candidates = range(len(hdus)) if hdu is None else [hdus.index(hdus[hdu])]
    except (KeyError, IndexError):
        found = ", ".join(f"{index} ({each.name})" for index, each in enumerate(hdus))
        raise ValueError(f"{name} has no HDU {hdu!r}; it has {found}") from None
    for index in candidates:
        if hdus[index].is_image and hdus[index].shape:
            return index
    raise ValueError(f"{name} holds no image" + ("" if hdu is None else f" in HDU {hdu!r}"))


def _companion(hdus: fits.HDUList, index: int, extname: str) -> int | None:
    """The extension that CCDData writes after an image, before any other image."""
    for later in range(index + 1, len(hdus)):
        if not hdus[later].is_image:
            continue
        if hdus[later].name == extname:
            return later
        if hdus[later].name not in ("MASK", "UNCERT"):
            break
    return None


def _full_header(hdus: fits.HDUList, index: int) -> fits.Header:
    header = hdus[index].header.copy()
    if index and not hdus[0].shape:
        header.extend(hdus[0].header, unique=True)
    return header


def _rows(
    hdus: fits.HDUList, index: int, path: str, opener: Any, shape: tuple[int, int, int]
) -> Rows:
    hdu = hdus[index]
    if isinstance(hdu, fits.CompImageHDU):
        corner = hdu.section[(slice(0, 1),) * len(hdu.shape)]
        return TiledRows(path, index, shape, corner.dtype)
    header = hdu.header
    blank = header.get("BLANK") if header["BITPIX"] > 0 else None
    scaling = header.get("BSCALE", 1), header.get("BZERO", 0)
    stored = np.dtype(_STORED[header["BITPIX"]])
    return PlainRows(path, opener, hdu.fileinfo()["datLoc"], shape, stored, *scaling, blank)


def _unit(bunit: Any, default: units.UnitBase | None, name: str) -> units.UnitBase | None:
    text = str(bunit or "").strip()
    if not text:
        return default
    try:
        return units.Unit(_UNIT_SPELLINGS.get(text.lower(), text))
    except ValueError:
        if default is None:
            raise ValueError(
                f"{name} has BUNIT = {text!r}, which is no unit that astropy knows; "
                "name it with unit="
            ) from None
        return default
