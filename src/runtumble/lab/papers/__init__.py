"""The experiments of the five papers, rerun, with each published figure beside ours."""

from runtumble.lab.papers.runner import names, reproduce

__all__ = ["names", "reproduce"]
