"""``rcr-astro serve``, in which a file named endless.csv takes for ever to fit."""

from rcr_astro.calculator._calculator import Calculator


class EndlessCalculator(Calculator):
    def calculate(self, data, fields):
        for report in super().calculate(data, fields):
            yield report
            while fields["file"] == "endless.csv":
                pass


def serve():
    from rcr_astro.calculator import _visit
    from rcr_astro.cli import main

    _visit.Calculator = EndlessCalculator
    raise SystemExit(main(["serve", "--port", "0"]))
