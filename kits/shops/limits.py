"""What a board shop may deliver and will accept, as it bears on a kit. In SI."""

from collections.abc import Iterator

from striplab.core.units import MM
from striplab.kits.model import Kit
from striplab.kits.shops.terms import terms_of
from striplab.kits.tolerances import tolerances_of


def thickest_board(kit: Kit) -> float:
    """Return the finished thickness at the top of its tolerance, or the most that the order allows."""
    nominal = kit.stackup.thickness
    error = tolerances_of(kit).limits.height * nominal
    if kit.tolerances.height is None:
        error = max(error, terms_of(kit.process).least_thickness_error * MM)
    allowed = kit.process.thickest_board
    return min(nominal + error, allowed) if allowed and allowed >= nominal else nominal + error


def design_count(kit: Kit) -> int:
    """Return how many different designs the shop sees in the panel."""
    coupons = len(kit.standards)
    is_sawn = kit.process.one_piece or not kit.process.frame
    return 1 if is_sawn and coupons <= terms_of(kit.process).designs_in_one_piece else coupons


def shop_warnings(kit: Kit) -> Iterator[str]:
    jaw, nominal = kit.connector.jaw, kit.stackup.thickness
    if kit.process.thickest_board and kit.process.thickest_board < nominal:
        yield (
            f"thickest_board is less than the board's nominal {nominal / MM:.3f} mm, so no shop can keep it."
        )
    # Whoever mills has the blank in hand, and can measure it.
    is_unknown = kit.is_ordered or kit.tolerances.height is not None
    if is_unknown and jaw and nominal <= jaw < (thickest := thickest_board(kit)):
        yield (
            f"The jaw of {kit.connector.name} takes {jaw / MM:.3f} mm, and within its tolerance the "
            f"{nominal / MM:.3f} mm board may be {thickest / MM:.2f} mm thick. Ask the shop for at most "
            f"{jaw / MM:g} mm, and set thickest_board in [process] to that; or take a part with a wider "
            "jaw or a slot."
        )
    terms = terms_of(kit.process)
    if terms.most_designs and (designs := design_count(kit)) > terms.most_designs:
        yield (
            f"{terms.name} takes at most {terms.most_designs} different designs on a panel, and this kit has "
            f"{designs} coupons. Leave out {designs - terms.most_designs} of its DUTs or fixtures (`striplab "
            "new --dut none` plans no DUT), or take another shop. Keep the lines and the reflect on one "
            "panel."
        )
