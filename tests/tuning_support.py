"""A small kit, and stand-ins for the 3D solver made from the circuit model."""

from dataclasses import replace

from striplab.emsim.settings import Settings
from striplab.emsim.simulation import simulate_kits
from striplab.workflows.assess import design_readings, extract_kit

CIRCUIT = Settings(solver="circuit")
LINES = """\
# Bench kit, second order
format = 1
name = "bench"
design_frequency = "10 GHz"
band = ["4 GHz", "16 GHz"]
estimator = "shared-gamma"   # as in the thesis

[substrate]
preset = "ro4350b"

[[line]]
name = "L0"
length = "8 mm"

[[line]]
name = "L1"
length = "12 mm"
"""


def dut(name, ohms, length, extra=""):
    return f'\n# About {ohms} ohm\n[[dut]]\nname = "{name}"\nimpedance = {ohms}\nlength = {length}\n{extra}\n'


KIT = LINES + dut("R30", 30, 4) + dut("R70", 70, 6)


def kit_file(folder, text=KIT):
    (folder / "kit.toml").write_text(text, encoding="utf-8")
    return folder / "kit.toml"


def readings(kit, networks):
    return {name: each.value for name, each in design_readings(kit, extract_kit(kit, networks)).items()}


class FakeSolver:
    """The circuit model of a kit that ``distort`` has changed. It keeps what it was asked."""

    def __init__(self, distort=lambda kit, quality: kit, checks=()):
        self.distort, self.checks, self.calls = distort, checks, []

    def __call__(self, kits, settings, *, only=None, meshed_like=(), judging=False, on_trust=False):
        quality = settings.resolution.name
        self.calls.append((kits, quality, meshed_like))
        simulations = simulate_kits([self.distort(kit, quality) for kit in kits], CIRCUIT, only=only)
        return [replace(each, solver="fake", quality=quality, checks=self.checks) for each in simulations]


def use(monkeypatch, solver):
    """Let a stand-in do the search, and the verification that ends it."""
    for module in ("tune.widths", "tune.launch", "assess"):
        monkeypatch.setattr(f"striplab.workflows.{module}.simulate_kits", solver)
    return solver
