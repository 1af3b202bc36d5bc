"""Fit the rates of an epidemic model to daily counts, each rate known only to within decades."""

import numpy as np
from scipy.integrate import odeint

import runtumble as rt

DAYS, PEOPLE = np.arange(30.0), 10_000


def infected(infection, recovery, first_cases):
    def change(state, _):
        healthy, ill = state
        new = infection * healthy * ill / PEOPLE
        return -new, new - recovery * ill

    return odeint(change, [PEOPLE - first_cases, first_cases], DAYS, rtol=1e-9)[:, 1]


# Made-up measurements: the model at known rates, with 3 % of noise.
measured = infected(0.8, 0.2, 5) * np.random.default_rng(0).normal(1, 0.03, len(DAYS))


def misfit(rates):
    return np.mean((np.log1p(infected(**rates).clip(0)) - np.log1p(measured)) ** 2)


bounds = {
    "infection": rt.Real(0.01, 10, log=True),
    "recovery": rt.Real(0.01, 10, log=True),
    "first_cases": rt.Real(1, 100, log=True),
}
result = rt.minimize(misfit, bounds, max_evals=400, rng=1)
for name, rate in result.x.items():
    print(f"{name} = {rate:.3f}")
