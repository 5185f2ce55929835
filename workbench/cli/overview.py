"""The commands in the order of the work, as ``striplab --help`` lists them."""

from typing import Any, NamedTuple

from typer.core import TyperGroup


class Command(NamedTuple):
    """``module`` is its file in ``commands``, and ``example`` what follows its name."""

    module: str
    summary: str
    example: str


STAGES = {
    "Plan": {
        "presets": Command("kit", "List the boards, connectors, shops and built-in kits.", "demo"),
        "line": Command(
            "line", "Calculate one line's width, impedance and loss.", "--substrate fr4 --freq 5 --z0 50"
        ),
        "new": Command(
            "kit", "Plan a kit for a board and a band.", "kit.toml --stackup jlc04161h-7628 --band 1 12"
        ),
        "design": Command("kit", "Show a kit's dimensions, band and warnings.", "kit.toml"),
    },
    "Check": {
        "verify": Command("solver", "Simulate a kit in 3D, judge it, and write all its files.", "kit.toml"),
        "tune": Command(
            "tune", "Correct the launch, or the test lines' widths.", "kit.toml --launch --out tuned.toml"
        ),
        "tolerance": Command("studies", "Predict how built kits will scatter.", "kit.toml --width 0.05"),
        "sweep": Command(
            "studies", "Judge a kit at several values of one key.", "kit.toml stackup.er 4.2 4.6"
        ),
        "simulate": Command("solver", "Write the standards' Touchstone files alone.", "kit.toml --only L0"),
        "board": Command(
            "board",
            "Read, draw and simulate a board of your own.",
            "filter.kicad_pcb --port J1 --port J2 --band 2 5",
        ),
    },
    "Make": {
        "layout": Command("kit", "Write the files for the shop, KiCad or the mill alone.", "kit.toml"),
    },
    "Measure": {
        "compare": Command("compare", "Judge the built kit by its measurements.", "kit.toml vna"),
        "calibrate": Command(
            "calibrate", "De-embed your own devices with the built kit.", "kit.toml vna amplifier.s2p"
        ),
        "extract": Command(
            "extract",
            "Find loss, phase and impedance from any lines.",
            "--line vna/L0.s2p:20 --line vna/L1.s2p:30",
        ),
        "convert": Command("files", "Convert an analyser's file to clean Touchstone.", "export.csv thru.s2p"),
    },
    "Maintain": {
        "report": Command("files", "Draw a saved result's report again.", "out/kit"),
        "doctor": Command("solver", "Check openEMS, or get it with --install.", ""),
    },
}
COMMANDS = {name: command for stage in STAGES.values() for name, command in stage.items()}


def example(name: str) -> str:
    return f"striplab {name} {COMMANDS[name].example}".rstrip()


class ByStage(TyperGroup):
    def format_commands(self, ctx: Any, formatter: Any) -> None:
        width = max(map(len, COMMANDS)) + 2
        for stage, commands in STAGES.items():
            with formatter.section(stage):
                for name, command in commands.items():
                    formatter.write(f"  {name:{width}}{command.summary}\n  {'':{width}}  {example(name)}\n")
