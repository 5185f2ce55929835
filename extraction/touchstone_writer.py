"""Networks to Touchstone 1 files that any program reads alike."""

from collections.abc import Iterable
from pathlib import Path

import numpy as np
from skrf import Network

from striplab.core.errors import InputError
from striplab.extraction.noise_parameters import NoiseParameters

# Touchstone 1 allows four values on a line.
_NUMBERS_A_LINE = 8


def touchstone_text(
    network: Network, path: str | Path, comments: Iterable[str] = (), noise: NoiseParameters | None = None
) -> str:
    """Return a network in Hz, real and imaginary parts, with every digit it has.

    The network needs one real reference impedance. ``path`` only names the file in errors.
    """
    if not (len(network.f) and np.isfinite(network.f).all() and np.isfinite(network.s).all()):
        raise InputError(f"{path}: not written: the network is empty or holds values that are not finite")
    reference = complex(network.z0.flat[0])
    if reference.imag or not reference.real > 0 or (network.z0 != reference).any():
        raise InputError(f"{path}: not written: renormalise the network to one real impedance first")
    lines = [
        *(_comment(line) for comment in comments for line in comment.splitlines()),
        f"# Hz S RI R {repr(reference.real).removesuffix('.0')}",
        *(_short_rows(network) if network.nports <= 2 else _matrix_rows(network)),
    ]
    if noise:
        lines += ["! Noise: Hz, minimum noise figure in dB, optimum reflection and its angle, Rn / R"]
        lines += _noise_rows(noise, reference.real)
    return "\n".join(lines) + "\n"


def _line(numbers: Iterable[float]) -> str:
    return " ".join(map(repr, numbers))


def _short_rows(network: Network) -> list[str]:
    """Touchstone 1 lists a two-port by columns: S11, S21, S12, S22."""
    values = np.ascontiguousarray(network.s.transpose(0, 2, 1), dtype=complex).reshape(len(network.f), -1)
    return [_line(row) for row in np.column_stack([network.f, values.view(float)]).tolist()]


def _matrix_rows(network: Network) -> list[str]:
    """From three ports on, each row of the matrix starts a line of its own."""
    matrices = np.ascontiguousarray(network.s, dtype=complex).view(float).tolist()
    lines = []
    for frequency, matrix in zip(network.f.tolist(), matrices, strict=True):
        pieces = [
            _line(row[start : start + _NUMBERS_A_LINE])
            for row in matrix
            for start in range(0, len(row), _NUMBERS_A_LINE)
        ]
        lines.append(f"{frequency!r} " + "\n  ".join(pieces))
    return lines


def _noise_rows(noise: NoiseParameters, reference: float) -> list[str]:
    optimum = noise.optimum_reflection(reference)
    columns = (
        noise.frequency,
        noise.minimum_figure_db,
        np.abs(optimum),
        np.degrees(np.angle(optimum)),
        noise.resistance / reference,
    )
    return [_line(row) for row in np.column_stack(columns).tolist()]


def _comment(text: str) -> str:
    """Return a comment in ASCII, as the format demands, that no reader takes for a keyword."""
    text = "".join(letter if " " <= letter <= "~" else ascii(letter)[1:-1] for letter in text)
    # Readers act on comments that start as HFSS's do: "Gamma", "Port Impedance", "Port[1] =".
    keyword_like = text.lstrip("! ").lower().startswith(("gamma", "port", "terminal", "modal"))
    return f"! - {text}" if keyword_like else f"! {text}"
