"""The models: how one is described, the parts that they share, and the systems that ship with the package.

Each of these imports only those below it.

    mechanisms/     how the fit of a system becomes one part of a joined population
    systems/        counts, vital rates, mating and the rest, which `catalogue.py` lists
    shared/         regression, densities and whatever else several systems need
    description/    `Model`, its hooks and their types
    kernels.py      the form of a compiled likelihood
    runtime/        progress, parallel work and the cache of compiled code
    arrays.py       the types of arrays
"""

from allee.models.earlier_paths import keep_earlier_paths

keep_earlier_paths()
