"""Parts of a coupon, each simulated alone: its launch, its insert, or a bare line."""
