"""How well a built kit's own launches repeat, as connector data for the next kit."""

from dataclasses import replace

import numpy as np
import tomlkit

from striplab.core.units import GHZ
from striplab.extraction.outputs import Extraction
from striplab.kits.file.schema import connector_to_document
from striplab.kits.model import Kit
from striplab.synthesis.repeatability import Repeatability

CONNECTOR_FILE = "connector.toml"
# Only a band this wide tells how the scatter rises, and no real launch lies outside these exponents.
_WIDE_BAND, _EXPONENTS = 4.0, (0.4, 1.2)
_FEWEST_POINTS = 8


def measure_repeatability(kit: Kit, extraction: Extraction) -> Repeatability | None:
    """Return the launches' scatter as a power law, if three or more lines show it above the noise."""
    if extraction.trl is None:
        return None
    solution, scatter = extraction.trl.solution, extraction.trl.solution.uncertainty.scatter
    judged = solution.reliable & extraction.line.reliable
    shown = judged & (scatter.reflection > scatter.noise)
    if scatter.coverage is None or shown.sum() < max(_FEWEST_POINTS, judged.sum() / 2):
        return None
    ghz, rms = solution.frequency[shown] / GHZ, scatter.reflection[shown] / scatter.coverage
    exponent = kit.connector.repeats.exponent
    if ghz[-1] >= _WIDE_BAND * ghz[0]:
        # Weighted so that each octave counts alike.
        weights = np.sqrt(np.gradient(np.log(ghz)))
        exponent = round(
            float(np.clip(np.polyfit(np.log(ghz), np.log(rms), 1, w=weights)[0], *_EXPONENTS)), 2
        )
    at_1_ghz = float(f"{min(np.sqrt(np.mean((rms / ghz**exponent) ** 2)), 0.1):.2g}")
    lines = len(solution.sensitivity.transmissions) if solution.sensitivity else 0
    return Repeatability(at_1_ghz, exponent, f"measured on {lines} lines of the kit {kit.name[:60]}")


def about_repeatability(kit: Kit, found: Repeatability) -> str:
    top = kit.band[1]
    return (
        f"The launches differ from each other by an rms reflection of {found.reflection(top):.2g} at "
        f"{top / GHZ:g} GHz, where {kit.connector.repeats.reflection(top):.2g} was expected. To plan with "
        f"that, give `striplab new` the file {CONNECTOR_FILE} of this result as its `--connector`."
    )


def connector_file(kit: Kit, found: Repeatability) -> str:
    """Return the kit's connector with its measured repeatability, as a file that a kit can name."""
    connector = connector_to_document(replace(kit.connector, repeatability=found))
    return tomlkit.dumps({"description": "The connector as it was mounted", "connector": connector})
