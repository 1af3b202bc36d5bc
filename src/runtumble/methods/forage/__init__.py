"""`forage`, the default method: one file per part."""

from runtumble.methods.forage.method import Forage

__all__ = ["Forage"]
