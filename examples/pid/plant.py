"""A PID controller on a slow plant with dead time, simulated for a step in the set point.

The plant is GAIN * exp(-DEAD_TIME * s) / ((LAGS[0] * s + 1) * (LAGS[1] * s + 1)): a heater whose
temperature is measured some way down a pipe, say. Times are in seconds.
"""

import math

from scipy.optimize import brentq

GAIN = 2.0
LAGS = (10.0, 3.0)
DEAD_TIME = 4.0

DERIVATIVE_FILTER = 0.2
DURATION = 100.0
STEP = 0.05
SETTLED_WITHIN = 0.02


def simulate(gains):
    """Give the time-weighted absolute error (ITAE), the overshoot in per cent, and the settling time."""
    response = step_response(gains["kp"], gains["ki"], gains["kd"])
    errors = [abs(1 - y) for y in response]
    last_outside = max(k for k, error in enumerate(errors) if error > SETTLED_WITHIN)
    return {
        "itae": sum(k * error for k, error in enumerate(errors)) * STEP**2,
        "overshoot": 100 * max(0.0, max(response) - 1),
        "settling_time": (last_outside + 1) * STEP,
    }


def step_response(kp, ki, kd):
    """Give the plant's output every STEP seconds. The derivative acts on the filtered measurement."""
    first_rate, second_rate, filter_rate = (1 - math.exp(-STEP / lag) for lag in (*LAGS, DERIVATIVE_FILTER))
    inner = output = filtered = integral = 0.0
    drive = [0.0] * round(DEAD_TIME / STEP)
    response = []
    for k in range(round(DURATION / STEP)):
        response.append(output)
        error = 1 - output
        integral += error * STEP
        change = filter_rate * (output - filtered)
        filtered += change
        drive.append(kp * error + ki * integral - kd * change / STEP)
        output += second_rate * (inner - output)
        inner += first_rate * (GAIN * drive[k] - inner)
    return response


def ziegler_nichols():
    """Give the classic tuning, from the gain and the period at which the loop just oscillates."""

    def phase_lag(frequency):
        return DEAD_TIME * frequency + sum(math.atan(lag * frequency) for lag in LAGS)

    frequency = brentq(lambda w: phase_lag(w) - math.pi, 0, math.pi / DEAD_TIME)
    ultimate_gain = math.prod(math.hypot(1, lag * frequency) for lag in LAGS) / GAIN
    period = 2 * math.pi / frequency
    kp = 0.6 * ultimate_gain
    return {"kp": kp, "ki": kp / (period / 2), "kd": kp * period / 8}
