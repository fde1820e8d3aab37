"""`allee calibrate MODEL FILE|FIT.nc`."""

from collections.abc import Sequence

from allee.cli.arguments import first_word
from allee.cli.main import DONE, UNRELIABLE
from allee.cli.simulating import simulate


def command(words: Sequence[str]) -> int:
    """Calibrate a model at a design. The exit status says whether it passed."""
    first_word("calibrate", words)
    from allee.inference.simulation.calibration import CalibrationOptions
    from allee.simulating import calibrate

    return DONE if simulate("calibrate", words, CalibrationOptions, calibrate, "calibration").passed else UNRELIABLE
