"""`forage` as an Optuna sampler."""

from runtumble.common.extras import require

require("optuna", "optuna")

from runtumble.integrations.optuna.sampler import ForageSampler  # noqa: E402

__all__ = ["ForageSampler"]
