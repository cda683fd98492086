"""Cyclic loads at a site, and its jets as inflow for load simulations."""
