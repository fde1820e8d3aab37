"""Each model's sample, saved in the ways that people save it, gives the values that it was written from."""

import datetime as dt

import numpy as np
import pytest
from forms import FORMS, text, xls

from allee.data.errors import InputError

DAYS = [dt.date(1995, 4, 3), dt.date(1995, 4, 28), dt.date(1996, 5, 6)]
SAMPLES = {
    "mating": {"date": DAYS, "solitary_males": [5, 7, 0], "solitary_females": [3, 2, 6], "pairs": [1, 0, 2]},
    "group-size": {
        "population_size": [13583, 850, 95],
        "group_size": [2.4, 3.125, 6],
        "population": ["Gaspé", "B", "B"],
    },
    "functional-response": {"prey": [2, 30, 1200], "eaten": [0, 13, 170], "duration": [24, 12.5, 48]},
    "fear": {"treatment": ["témoin", "mante", "mante"], "density": [2, 20, 100], "fecundity": [31.5, 0.125, 3]},
    "counts": {"year": [1990, 1991, 1993], "count": [1250, 0, 12040], "se": [110.5, 0, 1020.25]},
}
FRENCH = {
    "mating": ["Date de capture", "Mâles solitaires", "Femelles seules", "Nombre de couples"],
    "group-size": ["Taille de la population", "Taille du groupe", "Troupeau"],
    "functional-response": ["Proies offertes", "Proies mangées", "Durée (h)"],
    "fear": ["Traitement", "Densité", "Fécondité"],
    "counts": ["Année", "Effectif", "Erreur-type"],
}


def assert_is_sample(table, model):
    assert sorted(table.frame) == sorted(SAMPLES[model])
    for role, values in SAMPLES[model].items():
        expected = np.array(values, "datetime64[ns]") if role == "date" else values
        assert list(table.frame[role].to_numpy()) == list(expected)


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("model", SAMPLES)
def test_every_form_gives_the_sample(read, model, form):
    rows = [list(SAMPLES[model]), *map(list, zip(*SAMPLES[model].values(), strict=True))]
    assert_is_sample(read(FORMS[form](rows), model), model)


@pytest.mark.parametrize("model", SAMPLES)
def test_french_headers_in_a_windows_file(read, model):
    table = read(text([FRENCH[model], *zip(*SAMPLES[model].values(), strict=True)], ";").encode("cp1252"), model)
    assert_is_sample(table, model)
    assert list(table.headers.values()) == FRENCH[model]


def test_an_xls_cut_short_gets_one_message_and_no_other_output(read, capfd):
    whole = xls([["year", "count"], [1990, 5]])
    for length in range(100, len(whole) - 512, 499):
        with pytest.raises(InputError, match="cut short"):
            read(whole[:length])
    assert capfd.readouterr().err == ""
