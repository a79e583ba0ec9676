"""The indicators. Each says how good land is under the reference vegetation and under a land use."""
