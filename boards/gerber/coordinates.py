"""Numbers written without their decimal point, as Gerber and Excellon both have them."""

from typing import NamedTuple

from striplab.boards.limits import number

INCH = 25.4


class NumberFormat(NamedTuple):
    """The digits before and after the point, and which end's zeros are left off."""

    whole: int
    decimals: int
    omits_trailing: bool = False

    def read(self, text: str) -> float:
        if "." in text:
            return number(text)
        digits = text.lstrip("+-")
        missing = max(self.whole + self.decimals - len(digits), 0) if self.omits_trailing else 0
        return number(text + "0" * missing) / 10**self.decimals

    def __str__(self) -> str:
        return (
            f"{self.whole}.{self.decimals} without {'trailing' if self.omits_trailing else 'leading'} zeros"
        )
