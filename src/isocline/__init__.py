"""Isocline: population dynamics from the equations alone."""
