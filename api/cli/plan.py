"""`allee plan MODEL FILE|FIT.nc`."""

from collections.abc import Sequence

from allee.cli.arguments import first_word
from allee.cli.main import DONE
from allee.cli.simulating import simulate


def command(words: Sequence[str]) -> int:
    first_word("plan", words)
    from allee.inference.planning import PlanOptions
    from allee.proving import plan

    simulate("plan", words, PlanOptions, plan, "plan")
    return DONE
