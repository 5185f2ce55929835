"""What a kit will give once it is built: trials of its calibration, and a plan that meets an accuracy."""
