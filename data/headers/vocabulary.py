"""The words that the reader understands in a header, besides the names of roles. All are in lower case, unaccented.

A word that is missing here does no harm: it is reported as unknown. Add one only if it cannot change what the values
under it mean, or if it belongs to a group whose meaning `meaning.py` deals with.
"""


def _words(text: str) -> frozenset[str]:
    return frozenset(text.split())


FILLERS = _words("""
    a the of in at for and or as to de du des d l la le les en et ou
    n no nb num nbr nbre number numbers nombre count counts counted total tot all value values data unit units
    observed seen recorded measured est estimate estimates estimated estimation
""")
"""These say nothing of what is measured."""

SINGLE_ANIMALS = _words("ind inds indiv individual individuals individus animal animals animaux head heads")
SETS_OF_ANIMALS = _words("pair pairs couples paires nests")
"""Under one of these, single animals are another unit."""

OF_LABELS = _words("name names nom id code label type identifier text")
OF_DATES = _words("""
    y yy yyyy m mm mmm d dd j jj aa aaaa yyyymmdd ddmmyyyy mmddyyyy aaaammjj dmy mdy ymd iso
    date day month year calendar survey ad ce
""")
OF_FLAGS = _words("yes y no n true false t f oui non o x 0 1 binary")
OF_SEXES = _words("m f u male female unknown")
OF_LIMITS = _words("ci cl cri confidence credible interval limit bound 95")
OF_SHARES = _words("proportion prop fraction share probability prob 0 1")
OF_AVERAGES = _words("mean average avg moyenne moyen")
YEARLY = _words("annual annually yearly annuel annuelle")

CUMULATIVE = _words("cumulative cumul cum cumulated accumulated running cumule cumules cumulee cumulees cumulatif")

TIMES = _words("""
    s sec secs second seconds secondes min mins minute minutes h hr hrs hour hours heure heures d day days j jour jours
    wk week weeks semaines mo month months mois y yr yrs year years an ans annee annees
""")
SPACES = _words("m km cm mm mi sq square ha hectare hectares acre acres l litre litres liter liters ml")
"""Areas and volumes, without their powers."""
OTHER_MEASURES = _words("""
    ug μg mg g gram grams grammes kg lb lbs t mt kt ton tons tonne tonnes biomass dry wet
    metre metres meter meters ft feet c degrees deg
""")
MULTIPLES = _words("thousand thousands million millions billion billions 000 000s 1000 1000s x 10 6 9 fish")

ONE_ROW = _words("trial replicate rep vial arena tank cage dish jar plot patch group survey census row essai")
"""What one row of a table may stand for. A number "per trial" is just the number on that row."""

ONE_PARENT = _words("capita female cow doe ewe hen mother adult pair nest brood litter individual animal femelle")

CLASSES = _words("""
    male males female females femelle femelles bull bulls cow cows buck bucks doe does ram rams ewe ewes stag stags
    hind hinds hen hens adult adults adulte adultes subadult subadults immature immatures juvenile juveniles juv
    yearling yearlings young jeunes calf calves veaux fawn fawns faons lamb lambs kid kids cub cubs pup pups chick
    chicks fledgling fledglings larva larvae nymph nymphs unclassified unsexed breeders nonbreeders
""")
"""Sexes and ages. A column of one class is not that of the whole population."""

PREDATORS = _words("""
    wolf wolves loup loups coyote coyotes fox foxes renards bear bears ours grizzly grizzlies cougar cougars puma pumas
    lynx lion lions dingo dingoes cat cats rat rats stoat stoats mink raven ravens crow crows predator predators
""")
"""Animals that are often removed for the sake of another species."""

SPECIES = PREDATORS | _words("""
    caribou reindeer moose orignal orignaux elk wapiti deer cerf cerfs bison muskox muskoxen sheep goat goats ibex
    antelope elephant elephants rhino rhinos hare hares marmot marmots seal seals whale whales otter otters bird birds
    crane cranes fish salmon cod herring crab crabs
""")

OF_CLASS_COLUMNS = _words("class classe category sex sexe gender age stage cohort")
OF_SPECIES_COLUMNS = _words("species espece spp sp taxon")
"""Headers of a column that sorts animals into kinds."""

OF_OCCASIONS = _words("""
    date day jour doy month mois week time hour heure year replicate rep repeat
    observer observers observateur crew pilot recorder
""")
"""Headers of a column in which true repeats are expected to differ."""
OF_VISITS = _words("visit survey pass flight run trial sample row record")
"""Headers of a column that numbers repeats. If it has words instead, they may be places or methods."""
OF_REMARKS = _words("note notes comment comments commentaire commentaires remark remarks source reference ref")
OF_PARTS = _words("group groupe id site zone block unit stratum transect plot sector area")
"""Headers of a column that numbers the parts of a survey."""

YEARS = _words("year years yr annee")
OF_RECRUITS = _words("return returns run recruit recruits recruitment rec")
"""With one of `YEARS`, the year in which recruits are counted, and not that in which they were spawned."""
OF_GROWTH = _words("growth lambda λ croissance")

LOSSES = _words("""
    mortality mortalities mortalite mort morts death deaths dead died dying deces failure failures failed fail echec
    predation predated depredation depredated killed kill eaten loss losses lost hazard
""")
GAINS = _words("""
    survival survived surviving survivors survie alive success successful succes recruitment fecundity growth
    escape escaped escaping avoided avoidance
""")
"""Words for a rate of which more is worse, and for one of which more is better."""
OF_HAZARDS = _words("instantaneous instantane hazard")
NEGATIONS = _words("no non not without sans free")
OF_MEASURE_COLUMNS = _words("measure mesure parameter parametre param metric variable rate quantity statistic response")
"""Headers of a column that says what each row's number is."""

OF_ERRORS = _words("se sd cv stderr stdev error deviation")
OF_INTERVALS = _words("ci cl cri lcl ucl lci uci hpd hdi confidence credible")
BESIDE_PRECISION = _words("lower upper low high limit limits bound interval std standard percent pct of the")
"""Words that make a header one of errors or of limits, and those that go with them."""

OF_METHOD_COLUMNS = _words("method methods methode methodology technique protocol protocole platform")
METHODS = _words("""
    aerial aerien ground helicopter heli plane wing drone boat camera cameras spotlight transect transects pellet
    pellets track tracks dna genetic resight recapture distance census
""")
"""Headers of a column that says how each survey was made, and words of its labels."""
