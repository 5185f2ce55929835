"""Design, simulate, fabricate and measure microstrip and coplanar calibration kits.

Numbers are in SI and tolerances are fractions. Any quantity may be text instead, as in a kit file:
``"62 mil"``, ``"1oz"``, ``"3 %"``. Whatever takes a kit also takes its path or a built-in name.

>>> import striplab
>>> result = striplab.verify("fr4", settings=striplab.Settings(solver="circuit"))
>>> result.passed, result["R75"].verdict
(True, 'pass')
"""

from typing import TYPE_CHECKING

from striplab.core.exports import lazy_exports

if TYPE_CHECKING:
    from striplab.core.errors import DesignRuleError, InputError, SolverError, StriplabError
    from striplab.emsim.settings import Settings
    from striplab.extraction.readers import convert_measurement, read_measurement
    from striplab.extraction.session import DutFile, LineFile
    from striplab.kits.connectors.edge_mount import Connector
    from striplab.kits.file.reading import load_kit
    from striplab.kits.launch import Launch
    from striplab.kits.model import Kit
    from striplab.kits.process import Process
    from striplab.kits.requirements import Requirements
    from striplab.kits.standards import Dut, Feed, Gap, Line, Load, Open, Package, Short
    from striplab.kits.tolerances import Tolerances
    from striplab.result import Result
    from striplab.synthesis.stackup import Substrate
    from striplab.workflows.as_built.accuracy import plan_for_accuracy
    from striplab.workflows.board.simulating import simulate_board
    from striplab.workflows.board.survey import survey_board
    from striplab.workflows.calibrate.calibrating import calibrate, calibrate_files
    from striplab.workflows.calibrate.outcome import Calibration
    from striplab.workflows.compare.comparison import compare
    from striplab.workflows.design import design_sheet, save_plan
    from striplab.workflows.doctor import doctor
    from striplab.workflows.extract import extract_files
    from striplab.workflows.simulate import simulate
    from striplab.workflows.sweep import sweep
    from striplab.workflows.tolerance.study import tolerance
    from striplab.workflows.tune.tuning import tune, tune_launch
    from striplab.workflows.verify import verify

__version__ = "0.1.0"
__all__ = [
    "Calibration",
    "Connector",
    "DesignRuleError",
    "Dut",
    "DutFile",
    "Feed",
    "Gap",
    "InputError",
    "Kit",
    "Launch",
    "Line",
    "LineFile",
    "Load",
    "Open",
    "Package",
    "Process",
    "Requirements",
    "Result",
    "Settings",
    "Short",
    "SolverError",
    "StriplabError",
    "Substrate",
    "Tolerances",
    "calibrate",
    "calibrate_files",
    "compare",
    "convert_measurement",
    "design_sheet",
    "doctor",
    "extract_files",
    "load_kit",
    "plan_for_accuracy",
    "read_measurement",
    "save_plan",
    "simulate",
    "simulate_board",
    "survey_board",
    "sweep",
    "tolerance",
    "tune",
    "tune_launch",
    "verify",
]

__getattr__, __dir__ = lazy_exports(
    __name__,
    {
        ".core.errors": ["DesignRuleError", "InputError", "SolverError", "StriplabError"],
        ".emsim.settings": ["Settings"],
        ".extraction.readers": ["convert_measurement", "read_measurement"],
        ".extraction.session": ["DutFile", "LineFile"],
        ".kits.connectors.edge_mount": ["Connector"],
        ".kits.file.reading": ["load_kit"],
        ".kits.launch": ["Launch"],
        ".kits.model": ["Kit"],
        ".kits.process": ["Process"],
        ".kits.requirements": ["Requirements"],
        ".kits.standards": ["Dut", "Feed", "Gap", "Line", "Load", "Open", "Package", "Short"],
        ".kits.tolerances": ["Tolerances"],
        ".result": ["Result"],
        ".synthesis.stackup": ["Substrate"],
        ".workflows.as_built.accuracy": ["plan_for_accuracy"],
        ".workflows.board.simulating": ["simulate_board"],
        ".workflows.board.survey": ["survey_board"],
        ".workflows.calibrate.calibrating": ["calibrate", "calibrate_files"],
        ".workflows.calibrate.outcome": ["Calibration"],
        ".workflows.compare.comparison": ["compare"],
        ".workflows.design": ["design_sheet", "save_plan"],
        ".workflows.doctor": ["doctor"],
        ".workflows.extract": ["extract_files"],
        ".workflows.simulate": ["simulate"],
        ".workflows.sweep": ["sweep"],
        ".workflows.tolerance.study": ["tolerance"],
        ".workflows.tune.tuning": ["tune", "tune_launch"],
        ".workflows.verify": ["verify"],
    },
)
