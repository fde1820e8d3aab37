"""How the parameters of a pooled fit belong to its clusters, which lets a sampler update one cluster at a time."""

from dataclasses import dataclass


@dataclass(frozen=True)
class ClusterEffect:
    """Each cluster's value is typical + spread × effect, or with `on_logs`, typical × exp(spread × effect).

    All are positions among the parameters, and `effects` has one for each cluster.
    """

    typical: int
    spread: int
    effects: tuple[int, ...]
    on_logs: bool


@dataclass(frozen=True)
class Hierarchy:
    """The kernel must give a cluster's log-likelihood from its rows alone.

    Attributes:
        own: For each cluster, the positions of the parameters that touch no other. The rest are shared.
    """

    own: tuple[tuple[int, ...], ...]
    random_effects: tuple[ClusterEffect, ...] = ()
