"""Random calibration kits with a known truth, cascaded from ABCD matrices and converted by scikit-rf."""

from dataclasses import dataclass, field, replace

import numpy as np
import skrf
from extraction_support import line_abcd, matrix
from readers_support import write_touchstone

from striplab import LineFile, calibrate_files, extract_files
from striplab.core.units import C0
from striplab.extraction import LineInput, LoadInput, ReflectInput
from striplab.extraction.calibration.standards import Standards
from striplab.extraction.devices.correction import Corrector
from striplab.extraction.pipeline import extract_standards
from striplab.extraction.zl.line_impedance import measure_impedance

LOAD_FAULTS = ("load open", "load shorted", "load value", "load cracked", "load is the reflect")
REFLECT_FAULTS = ("reflect moved", "reflect open", "reflect lossy", "reflect is the load")
LINE_FAULTS = ("notch", "connector", "worn", "length", "file")
FAULTS = (*LOAD_FAULTS, *REFLECT_FAULTS, *LINE_FAULTS)


@dataclass
class Board:
    """``scatter`` is the rms reflection at 1 GHz by which its launches differ. ``cables`` make it raw.

    ``launches`` are each port's series inductance and shunt capacitance, and ``offsets`` each line's length
    beyond the thru.
    """

    f: np.ndarray = field(default_factory=lambda: np.linspace(0.05e9, 6e9, 60))
    offsets: tuple = (0.0, 0.005, 0.014)
    feed: float = 0.015
    eps: float = 3.3
    z0: float = 50.0
    launches: tuple = ((0.25e-9, 40e-15), (0.1e-9, 90e-15))
    inductances: tuple = (0.05e-9, 0.3e-9)
    noise: float = 0.0
    scatter: float = 0.0
    seed: int = 0
    cables: tuple | None = None

    def __post_init__(self):
        self.random = np.random.default_rng(self.seed)

    def on(self, f):
        return replace(self, f=np.asarray(f), seed=self.seed + 1)

    @property
    def jw(self):
        return 2j * np.pi * self.f

    @property
    def gamma(self):
        return (0.009 + 1j) * 2 * np.pi * self.f / C0 * np.sqrt(self.eps * (1 + 0.03 * (self.f / 1e10) ** 2))

    def network(self, s):
        return skrf.Network(frequency=skrf.Frequency.from_f(self.f, unit="Hz"), s=s, z0=50)

    def fixture(self, port, more=0.0, z0=None):
        """Return one launch and its feed, from the outside in. ``more`` is a further series impedance."""
        inductance, capacitance = self.launches[port]
        x, b = 1j * np.sqrt(2) * self.random.normal(0, self.scatter, (2, 1)) * self.f / 1e9
        series = matrix(1, self.jw * inductance + 50 * x + more, 0, 1)
        shunt = matrix(1, 0, self.jw * capacitance + b / 50, 1)
        chain = series @ shunt @ line_abcd(self.gamma * self.feed, z0 or self.z0)
        launch = self.network(skrf.network.a2s(chain))
        return launch if self.cables is None else self.network(self.cables[port](self.f)) ** launch

    def measure(self, s, more=(0.0, 0.0), z0=None, sides=None):
        """Return S with any number of ports as the analyser sees it, by the signal-flow formula."""
        ports = s.shape[1]
        sides = sides or (0, *[1] * (ports - 1))
        boxes = np.array([self.fixture(side, more[side], z0).s for side in sides])
        (e00, e01), (e10, e11) = np.moveaxis(boxes, (2, 3), (0, 1)).swapaxes(2, 3)[..., None] * np.eye(ports)
        seen = e00 + e01 @ s @ np.linalg.inv(np.eye(ports) - e11 @ s) @ e10
        return self.network(seen + self.random.normal(0, self.noise / np.sqrt(2), (*s.shape, 2)) @ [1, 1j])

    def line(self, offset, middle=None):
        half = line_abcd(self.gamma * offset / 2, self.z0)
        return skrf.network.a2s(half @ half if middle is None else half @ middle @ half)

    def one_ports(self, first, second=None, moved=(0.0, 0.0)):
        ohms = first, first if second is None else second
        s11, s22 = (
            (z - 50) / (z + 50) * np.exp(-2 * self.gamma * d) for z, d in zip(ohms, moved, strict=True)
        )
        return matrix(s11, 0, 0, s22)

    @property
    def short(self):
        return self.jw * self.inductances[0]

    @property
    def load(self):
        return 50 + self.jw * self.inductances[1]

    def notch(self, at, depth=0.7, quality=30):
        """Return a series resonator to ground, as a floating ground is."""
        return matrix(1, 0, depth / 50 / (1 + 1j * quality * (self.f / at - at / self.f)), 1)

    def standards(self):
        inside = {f"L{at}": self.line(each) for at, each in enumerate(self.offsets)}
        inside |= {"Short": self.one_ports(self.short), "Load": self.one_ports(self.load)}
        return {name: self.measure(s) for name, s in inside.items()}

    def amplifier(self):
        turn = np.exp(-self.jw * 30e-12)
        return matrix(0.5 * turn, 0.03j * turn, -3 * turn**2, 0.35j * turn)

    def filter(self):
        chain = matrix(1, self.jw * 1.5e-9, 0, 1) @ matrix(1, 0, self.jw * 0.6e-12 + 0.002, 1)
        return skrf.network.a2s(chain)

    def write(self, folder, networks):
        """Write the files, and return the arguments of ``calibrate_files`` that name the standards."""
        folder.mkdir(exist_ok=True)
        paths = {
            name: write_touchstone(each, folder / f"{name}.s{each.nports}p")
            for name, each in networks.items()
        }
        lines = [
            LineFile(paths[name], 2 * self.feed + each)
            for at, each in enumerate(self.offsets)
            if (name := f"L{at}") in paths
        ]
        named = {key: paths[name] for key, name in (("reflect", "Short"), ("load", "Load")) if name in paths}
        return {"lines": lines, **named}

    def solve(self, networks, lengths=None):
        """Return the calibration, with no files between."""
        lengths = self.offsets if lengths is None else lengths
        standards = Standards(
            tuple(LineInput(f"L{at}", networks[f"L{at}"], 2 * self.feed + x) for at, x in enumerate(lengths)),
            (ReflectInput("Short", networks["Short"]),),
            (LoadInput("Load", networks["Load"]),) if "Load" in networks else (),
            eps_guess=self.eps * 1.05,
        )
        return extract_standards(standards).trl.solution


def random_board(seed):
    """Return a kit of two to five lines. A third are on raw data, and half have launches that differ."""
    random = np.random.default_rng([seed, 1])
    top, eps = random.choice([3e9, 6e9, 12e9]), random.uniform(2.2, 4.5)
    wave = C0 / top / np.sqrt(eps)
    longer = random.uniform([0.8, 1.4, 2.2], [1.2, 2.0, 3.0])[: random.choice(4, p=[0.15, 0.45, 0.25, 0.15])]
    sizes, turns = (
        random.uniform(0.5, 1, (2, 2, 2)) * [[0.15, 0.9], [0.9, 0.15]],
        random.uniform(0, 1, (2, 2, 2)),
    )

    def cable(port):
        return lambda f: sizes[port] * np.exp(2j * np.pi * turns[port] * (1 - 3 * f[:, None, None] / top))

    return Board(
        f=random.choice([np.linspace, np.geomspace])(top / 100, top, 50),
        offsets=(0.0, wave * random.uniform(0.2, 0.4), *(wave * longer)),
        feed=wave * random.uniform(0.4, 1.2),
        eps=eps,
        launches=tuple(random.uniform(0, [0.3e-9, 120e-15], (2, 2)) * 6e9 / top),
        inductances=tuple(random.uniform(0, [0.08e-9, 0.5e-9]) * 6e9 / top),
        noise=10 ** random.uniform(-4, -3),
        scatter=random.choice([0, random.uniform(0.0005, 0.005)]),
        seed=seed,
        cables=(cable(0), cable(1)) if seed % 3 == 0 else None,
    )


def plant(board, networks, fault):
    """Spoil one standard, and return the lengths that the lines are then stated to have."""
    random, lengths, top = board.random, list(board.offsets), board.f[-1]
    wave, port = 2 * np.pi / board.gamma[-1].imag, random.integers(2)
    odd, other = random.choice(len(lengths), 2, replace=False)

    def at_one_port(sound, faulty):
        return (faulty, sound) if port == 0 else (sound, faulty)

    impedances = {
        "load open": 1 / (board.jw * 40e-15),
        "load shorted": board.jw * 0.2e-9,
        "load value": board.load + random.choice([-1, 1]) * random.uniform(2, 25),
        "load cracked": board.load + 1 / (board.jw * random.uniform(2e-12, 50e-12)),
        "reflect open": 1 / (board.jw * 40e-15),
        "reflect lossy": board.short + random.uniform(2, 30),
    }
    if fault in impedances:
        name, sound = ("Load", board.load) if fault in LOAD_FAULTS else ("Short", board.short)
        networks[name] = board.measure(board.one_ports(*at_one_port(sound, impedances[fault])))
    elif fault == "load is the reflect":
        networks["Load"] = board.measure(board.one_ports(board.short))
    elif fault == "reflect is the load":
        networks["Short"] = board.measure(board.one_ports(board.load))
    elif fault == "reflect moved":
        moved = at_one_port(0, random.choice([-1, 1]) * random.uniform(0.005, 0.05) * wave)
        networks["Short"] = board.measure(board.one_ports(board.short, moved=moved))
    elif fault == "notch":
        notch = board.notch(top * random.uniform(0.3, 0.95), random.uniform(0.2, 2), random.uniform(8, 40))
        networks[f"L{odd}"] = board.measure(board.line(lengths[odd], notch))
    elif fault in ("connector", "worn"):
        more = (
            100j * random.uniform(0.05, 0.4) * board.f / top if fault == "connector" else random.uniform(1, 8)
        )
        networks[f"L{odd}"] = board.measure(board.line(lengths[odd]), at_one_port(0, more))
    elif fault == "length":
        lengths[odd] += random.choice([-1, 1]) * random.uniform(0.02, 0.15) * wave
    elif fault == "file":
        networks[f"L{odd}"] = board.measure(board.line(lengths[other]))
    return lengths


@dataclass(frozen=True)
class Trial:
    """``error`` and ``radius`` are of the reliable points. ``alarms`` are the checks that did not pass."""

    error: np.ndarray
    radius: np.ndarray
    alarms: list
    frequency: np.ndarray

    @property
    def is_confidently_wrong(self):
        return bool(((self.error > 0.02) & (self.error > 2 * self.radius)).any())


def trial(seed, fault=None):
    board = random_board(seed)
    networks = board.standards()
    solution = board.solve(networks, plant(board, networks, fault))
    truth = board.amplifier() if seed % 2 else board.filter()
    device = Corrector(solution).correct("device", board.measure(truth))
    alarms = [each.text for each in solution.checks if each.verdict != "pass"] + list(device.warnings)
    return Trial(
        np.abs(device.s - truth)[device.reliable],
        device.radius[device.reliable],
        alarms,
        board.f[device.reliable],
    )


def left_out_lines(folder):
    """Correct each line of the public SMA kit by the other four, from 1 to 14 GHz."""
    offsets = {"0_0": 0, "2_5": 2.5e-3, "10_0": 0.01, "15_0": 0.015, "50_0": 0.05}
    lines = [LineFile(folder / f"line_{name}mm.s2p", 0.05 + more) for name, more in offsets.items()]
    options = {"switch_terms": (folder / "Gamma_21.s1p", folder / "Gamma_12.s1p"), "band": (1e9, 14e9)}
    gamma, trials = extract_files(lines, **options).gamma, []
    for line in lines:
        others = [each for each in lines if each is not line]
        found = calibrate_files(others, line.path, reflect=folder / "short_0_0mm.s2p", **options)
        ((name, device),) = found.devices.items()
        truth = np.exp(-gamma * (line.length - others[0].length))[:, None, None] * np.eye(2)[::-1]
        alarms = [each.text for each in found.checks if each.verdict != "pass"]
        trials.append(
            Trial(
                np.abs(device.s - truth)[found.reliable],
                found.intervals[name][found.reliable],
                alarms,
                device.f[found.reliable],
            )
        )
    return trials


def own_impedance_trial(seed):
    """Return the error and the interval of a random kit's measured impedance, if it has one.

    Its lines are from 40 to 60 Ω, behind unequal launches and connectors. The analyser's own 50 Ω is off by a
    standard deviation of 0.1 Ω.
    """
    random = np.random.default_rng([seed, 2])
    top = random.choice([3e9, 6e9, 12e9])

    def connector(delay):
        return lambda f: np.exp(-2j * np.pi * f * delay)[:, None, None] * np.eye(2)[::-1]

    board = Board(
        f=np.linspace(top * random.choice([0.002, 0.02, 0.05]), top, 101),
        offsets=(0.0, *np.sort(random.uniform(0.008, 0.06, random.integers(1, 4)))),
        feed=random.uniform(0.012, 0.025),
        z0=random.uniform(40, 60),
        launches=tuple(random.uniform(0, [0.4e-9, 150e-15], (2, 2))),
        noise=10 ** random.uniform(-4, -2.7),
        scatter=random.choice([0, random.uniform(0.001, 0.007)]),
        seed=seed,
        cables=tuple(map(connector, random.uniform(0, 80e-12, 2))),
    )
    reference, networks = random.normal(50, 0.1), [board.measure(board.line(x)) for x in board.offsets]
    for each in networks:
        each.renormalize(reference)
    found = measure_impedance(networks)
    return None if isinstance(found, str) else (found.ohm - board.z0, found.interval)
