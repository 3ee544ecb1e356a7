"""The two web calculators: one for a single value, and one for a model fit."""

from importlib.util import find_spec

__all__ = ["serve"]


def serve(port: int = 5006) -> None:
    """Run the calculators for this computer only, and print their address. Ctrl-C stops them.

    Parameters
    ----------
    port : int
        The port on the loopback address; 0 finds a free one.

    Raises
    ------
    OSError
        If the port cannot be used.

    Examples
    --------
    >>> from rcr_astro.calculator import serve
    >>> serve(port=8080)  # doctest: +SKIP
    The calculators are at http://127.0.0.1:8080/ (Ctrl-C stops them)
    """
    if find_spec("bokeh") is None:
        raise ImportError("the calculators need bokeh: install the 'web' extra")
    from ._server import run

    run(port)
