"""The HTML report: its findings, its sliders and its templates."""
