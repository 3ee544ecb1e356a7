"""``rcr-astro serve``."""

from typing import Annotated

import typer


def serve(
    port: Annotated[
        int, typer.Option(min=0, max=65535, help="The port on this computer; 0 finds a free one.")
    ] = 5006,
) -> None:
    """Start the web calculators, for this computer only. Ctrl-C stops them.

    \b
    Examples:
      rcr-astro serve
      rcr-astro serve --port 8080
    """
    from .. import calculator

    calculator.serve(port=port)
