"""Headers that are taken for the usual roles, in English and French.

A header is listed as a synonym only if it can hardly mean anything else beside that role. Those that can ("males",
"time", "species") are doubtful: they are suggested to the user and never assumed. Prefixes such as "number of" need
no entry.
"""

from allee.data.schema import Column

_SYNONYMS = {
    "date": "capture date, date of capture, date captured, survey date, observation date, sighting date, "
    "day of year, day of the year, doy, julian day, julian date, date de capture, date d'observation, "
    "date d'inventaire, jour julien, jour de l'année",
    "start": "start date, date start, from, date from, first day, begin, period start, début, date de début, "
    "date début",
    "end": "end date, date end, to, date to, last day, period end, fin, date de fin, date fin",
    "solitary_males": "solitary male, lone males, single males, unpaired males, males alone, mâles solitaires, "
    "mâles seuls",
    "solitary_females": "solitary female, lone females, single females, unpaired females, females alone, "
    "femelles solitaires, femelles seules",
    "pairs": "breeding pairs, mating pairs, couples, paires",
    "effort": "search effort, survey effort, sampling effort, effort de recherche, effort d'échantillonnage",
    "sex": "gender, bear sex, sexe",
    "age": "age at capture, bear age, age in years, âge à la capture",
    "group": "group id, group number, group no, group name, groupe, numéro de groupe, no de groupe",
    "young": "dependent young, offspring, cubs, litter, jeunes, petits, oursons, portée",
    "id": "bear id, animal id, individual id, individual, identifiant, individu",
    "year": "yr, survey year, sample year, census year, capture year, année, an, année d'inventaire",
    "population_size": "pop size, herd size, population estimate, abundance, taille de la population, "
    "taille de population, taille du troupeau, abondance",
    "group_size": "mean group size, average group size, taille du groupe, taille de groupe, taille des groupes, "
    "taille moyenne des groupes, taille moyenne du groupe, taille moyenne de groupe, taille de groupe moyenne, "
    "taille des groupes moyenne, avg group size",
    "population": "population name, population id, subpopulation, herd, herd name, troupeau, harde, "
    "nom de la population, sous-population",
    "prey": "prey density, prey offered, initial prey, initial density, initial, offered, density, n0, nprey, proies, "
    "proies offertes, densité de proies, densité initiale, densité",
    "eaten": "prey eaten, killed, prey killed, kills, consumed, prey consumed, nconsumed, neaten, nkilled, mangées, "
    "proies mangées, consommées, proies consommées, tuées, proies tuées",
    "predators": "npredator, npredators, predator density, predator count, prédateurs, pred no, pred num, "
    "pred number, pred n, pred count, pred density, pred dens, preds, npred, npreds, num pred, num preds, "
    "numpredators, predator no, predator num, predator number, predator numbers, predators no, "
    "predators number, predator abundance, densité de prédateurs",
    "duration": "trial duration, trial length, exposure time, durée, durée de l'essai",
    "treatment": "trt, treatment group, traitement",
    "density": "adult density, population density, densité",
    "fecundity": "per capita fecundity, offspring per female, fécondité",
    "offspring": "total offspring, offspring count, progeny, descendants, progéniture",
    "females": "mothers, femelles",
    "offspring_mass": "offspring weight, offspring dry weight, offspring dry mass, mean offspring mass, "
    "masse des descendants, poids des descendants",
    "block": "block id, bloc",
    "count": "counts, n, number, total count, abundance, estimate, population size, population estimate, "
    "population count, nombre, effectif, effectifs, abondance, estimation, dénombrement, décompte, "
    "taille de la population",
    "se": "standard error, std error, std err, count se, se count, erreur type, erreur standard",
    "cv": "coefficient of variation, count cv, coefficient de variation",
    "removed": "removals, harvest, harvested, total harvest, hunter harvest, hunter kill, offtake, culled, retirés, "
    "retraits, prélèvements, prélevés, récolte",
    "released": "releases, relâchés, lâchers",
}

_DOUBTFUL = {
    "date": "day, jour",
    "solitary_males": "males",
    "solitary_females": "females, femelles",
    "effort": "hours, hours flown, flight hours, search hours, heures, heures de vol",
    "population": "site, area, region, location, pop, range, unit, species, secteur, espèce, colony, "
    "colonie, island, locality, stock, zone, district, park, study area, site name, series",
    "predators": "predator, prédateur, p, np, pred, preds, consumer, consumers, parasitoid, parasitoids",
    "duration": "time, t, hours, hrs, days, minutes, exposure, temps, heures, jours",
    "group": "species, spp, sp, treatment, trt, predator species, predator size, size class, espèce, traitement",
    "count": "population, total, pop, est",
    "se": "sd, standard deviation, error, écart type",
    "lower": "low, lo, lcl, lci, ci low, ci lower, lower ci",
    "upper": "high, hi, ucl, uci, ci high, ci upper, upper ci",
    "trials": "nests, eggs, collars, collared, monitored, marked, at risk",
    "sightability": "detection, detectability, detection probability, visibility, p",
    "females": "female, nf",
    "offspring_mass": "mass, weight, masse, poids",
    "block": "replicate, batch, trial",
    "removed": "harvest, harvested, kill, kills, killed, take, taken, cull, culled, hunt, hunted, hunting, shot, "
    "removal, removals, récolte, abattus, tués",
    "released": "added, translocated, introduced, stocked, release, releases",
}

EASILY_MISSED = ("removed", "released", "predators", "duration")
"""Optional roles whose loss can reverse a result, so that one doubtful word in a header is enough for a warning."""

_TEXT_ROLES = {"group", "id", "population", "treatment", "block"}


def shared_synonyms(column: Column) -> tuple[str, ...]:
    """The usual other headers for the column's role, if the role has its usual sense."""
    if column.role != "young" and (column.kind == "label") != (column.role in _TEXT_ROLES):
        return ()
    return tuple(_SYNONYMS[column.role].split(", ")) if column.role in _SYNONYMS else ()


def doubtful_headers(role: str) -> list[str]:
    """Headers that may hold the role and may not."""
    return _DOUBTFUL[role].split(", ") if role in _DOUBTFUL else []


def limit_headers(side: str, letter: str, french: str) -> tuple[str, ...]:
    """The usual headers of a lower or an upper confidence limit, each with and without a level."""
    kinds = ("", "ci", "cl", "cri", "limit", "bound", "confidence limit", "confidence interval")
    names = [*(f"{side} {kind}" for kind in kinds), f"{letter}cl", f"{letter}ci", f"limite {french}", f"borne {french}"]
    return tuple(f"{name} {level}" for name in names for level in ("", "80", "90", "95", "80%", "90%", "95%"))
