"""Turbines: their sizes, power and thrust curves, and blades."""
