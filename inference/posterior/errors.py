"""What every sampler raises when it fails."""

from allee.data.errors import InputError
from allee.data.notes import Note


class SamplerError(RuntimeError):
    """The sampler could not run at all."""


class DensityError(InputError):
    """The sampler ran, but not on the model's posterior. Its log density at a draw was `sampled`, not `expected`."""

    def __init__(self, sampled: float, expected: float) -> None:
        self.note = Note.of("fit.wrong_density", "failure", "posterior", sampled=sampled, expected=expected)
        super().__init__(self.note.text)

    def __reduce__(self) -> tuple[type, tuple[float, float]]:
        """It may be raised on a cluster, and is then rebuilt from its two numbers."""
        return DensityError, (self.note.values["sampled"], self.note.values["expected"])
