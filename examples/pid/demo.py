"""Tune a PID controller for the plant in plant.py, and compare it with the Ziegler-Nichols tuning.

pid.toml is the same problem for `runtumble run`.
"""

from plant import DEAD_TIME, simulate, ziegler_nichols

import runtumble as rt

MAX_OVERSHOOT = 2
GAINS = {
    "kp": rt.Real(0.05, 5, log=True),
    "ki": rt.Real(0.005, 1, log=True),
    "kd": rt.Real(0.1, 20, log=True),
}
LABELS = {"itae": "cost (ITAE)", "overshoot": "overshoot, %", "settling_time": "settling time, s"}


def cost(gains):
    response = simulate(gains)
    return rt.Outcome(response["itae"], constraints=[response["overshoot"] - MAX_OVERSHOOT], extras=response)


print(f"Tuning a PID controller for a plant with {DEAD_TIME:g} s of dead time:")
print(f"the least time-weighted error after a step, with at most {MAX_OVERSHOOT} % overshoot.\n", flush=True)

result = rt.minimize(cost, GAINS, max_evals=800, rng=1, progress=True)

classic_gains = ziegler_nichols()
classic = classic_gains | simulate(classic_gains)
tuned = result.x | result.extras

print(f"\n{'':18}{'Ziegler-Nichols':>16}{'runtumble':>12}")
for name in tuned:
    print(f"{LABELS.get(name, name):18}{classic[name]:16.3f}{tuned[name]:12.3f}")

mode = "compiled" if rt.compiled else "interpreted"
print(f"\n{result.nfev:,} simulations with {result.method}, on the {mode} engine. {result.message}")
