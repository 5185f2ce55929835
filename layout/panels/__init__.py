"""Coupons on a panel: their places, their names and marks, and how they are parted."""
