"""Time axes: which record holds when, and which axes can't be trusted."""
