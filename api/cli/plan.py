"""`allee plan MODEL FILE|FIT.nc`."""

from collections.abc import Sequence

from allee.cli.arguments import first_word
from allee.cli.main import DONE
from allee.cli.simulating import simulate


def command(words: Sequence[str]) -> int:
    """Find how much field work an answer needs."""
    first_word("plan", words)
    from allee.inference.simulation.planning import PlanOptions
    from allee.simulating import plan

    simulate("plan", words, PlanOptions, plan, "plan")
    return DONE
