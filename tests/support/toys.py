"""Small models with closed-form answers, for testing the core."""

import numpy as np
import pandas as pd
from scipy import special

import allee


class Line(allee.Model):
    """y is normal about intercept + slope × x."""

    name = "test-line"
    at: float = allee.setting("Where to predict.", default=0.0)
    offset: float | str = allee.setting("Added to the prediction.", default=0.0)

    def layouts(self):
        return [allee.Layout("points", (allee.Column("x", "number"), allee.Column("y", "number")))]

    def parameters(self, data):
        return [
            allee.Parameter("intercept", "", "real", "Normal(0, 10)"),
            allee.Parameter("slope", "", "real", "Normal(0, 10)"),
            allee.Parameter("sd", "", "positive", "LogNormal(0, 1)"),
        ]

    def log_likelihood(self, values, data):
        z = (data["y"] - values["intercept"] - values["slope"] * data["x"]) / values["sd"]
        return -z * z / 2 - np.log(values["sd"] * np.sqrt(2 * np.pi))

    def simulate(self, values, data, rng):
        return {"y": rng.normal(values["intercept"] + values["slope"] * data["x"], values["sd"])}

    def derive(self, draws, data):
        return {"height": allee.Quantity(draws["intercept"] + draws["slope"] * self.at + draws.assumed(self, "offset"))}

    def objective(self, data):
        return allee.Objective("height", "at_least", 8.0)

    def levers(self, data):
        return [allee.Lever("at", "position", self.at, 20.0, (-5.0, 20.0))]


class Rate(allee.Model):
    """Counts are Poisson. Its Gamma prior is conjugate."""

    name = "test-rate"

    def layouts(self):
        return [allee.Layout("counts", (allee.Column("n", "count"),))]

    def parameters(self, data):
        return [allee.Parameter("rate", "per plot", "nonnegative", "Gamma(2, 0.5)")]

    def log_likelihood(self, values, data):
        return special.xlogy(data["n"], values["rate"]) - values["rate"] - special.gammaln(data["n"] + 1)

    def simulate(self, values, data, rng):
        return {"n": rng.poisson(values["rate"], len(data))}


def points(size=40, seed=0):
    rng = np.random.default_rng(seed)
    x = rng.uniform(0, 10, size)
    return pd.DataFrame({"x": x, "y": 1 + 2 * x + rng.normal(0, 1.5, size)})
