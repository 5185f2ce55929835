"""As few vias as a milled kit needs, since each is a wire to be soldered in."""

import math
from dataclasses import replace

from striplab.core.units import C0, MM
from striplab.kits.launch_geometry import ground_length, has_grounds, lands, why_a_fence_is_needed
from striplab.kits.model import Kit
from striplab.kits.standards import Short

# In wavelengths in the board at the band's top. benchmarks/milled_vias.py simulates kits up to these limits.
# A launch's ground that is tied down at both ends resonates where it is half a wave long.
_LONGEST_GROUND = 0.37
# Its outer edge hangs on the flange alone, and resonates where that is a quarter wave from the vias.
_WIDEST_GROUND = 0.25
# Each via of a short takes this much of the strip's width.
_STRIP_PER_VIA = 0.15
# A CPWG's fence is a wall up to a quarter wave; this is the usual rule, with a margin of two.
_FENCE_PITCH = 1 / 8


def with_few_vias(kit: Kit) -> Kit:
    """Return a kit with its short, and on a mill with the vias that its band calls for."""
    if not kit.is_milled:
        return replace(kit, shorts=(Short("Short"),))
    wave = C0 / kit.band[1] / math.sqrt(kit.stackup.dielectric.er)
    short = Short("Short", vias=math.ceil(kit.strip_width / (_STRIP_PER_VIA * wave)))
    kit = replace(kit, shorts=(short,))
    if kit.cross_section.gap:
        pitch = math.floor(_FENCE_PITCH * wave / (0.1 * MM)) / 1e4
        section = replace(kit.cross_section, via_pitch=pitch if pitch > kit.fence.pitch else None)
        return replace(kit, cross_section=section)
    land = lands(kit)
    is_narrow = land.offset + land.width / 2 <= _WIDEST_GROUND * wave
    if why_a_fence_is_needed(kit) or not (kit.connector.soldered and is_narrow):
        return kit
    length = ground_length(kit) if has_grounds(kit) else land.length
    return replace(kit, launch=replace(kit.launch, vias=math.ceil(length / (_LONGEST_GROUND * wave))))
