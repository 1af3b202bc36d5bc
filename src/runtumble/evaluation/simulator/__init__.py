"""Any program as an objective: fill in its input, run it in a folder of its own, read what it wrote."""

from runtumble.evaluation.simulator.files import InputFile, gather
from runtumble.evaluation.simulator.folders import Folders
from runtumble.evaluation.simulator.outputs import Output
from runtumble.evaluation.simulator.simulator import Simulator, SimulatorError
from runtumble.evaluation.simulator.templates import Template, TemplateFile

__all__ = [
    "Folders",
    "InputFile",
    "Output",
    "Simulator",
    "SimulatorError",
    "Template",
    "TemplateFile",
    "gather",
]
