"""The one case in which NUTS moves on another scale than PyMC's default."""

from allee.models.description.priors import Prior


def moves_on_square_root(prior: Prior) -> bool:
    """Whether it is the prior of a variance whose SD is half-normal. NUTS then moves on that SD, with either sign.

    On the log scale such a variance has a long flat tail towards 0 and a wall on the other side. Steps that suit the
    tail diverge at the wall, and the chains would have to be run again.
    """
    return prior.family == "Gamma" and prior.arguments[0] == 0.5 and not prior.is_cut
