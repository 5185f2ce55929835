"""The kinds of standard, one to a module: its keys, its copper and parts, its checks and its ideal."""

from striplab.kits.standards.base import BaseStandard, Feed, Standard
from striplab.kits.standards.dut import Dut
from striplab.kits.standards.gap import Gap
from striplab.kits.standards.line import Line
from striplab.kits.standards.load import Load
from striplab.kits.standards.open import Open
from striplab.kits.standards.package import Package
from striplab.kits.standards.short import Short

__all__ = ["KINDS", "Dut", "Feed", "Gap", "Line", "Load", "Open", "Package", "Short", "Standard"]

# In the order of a kit's coupons. A file has each as [[kind]], and a Kit holds them under the plural.
KINDS: tuple[type[BaseStandard], ...] = (Line, Dut, Short, Gap, Open, Load, Package)
