"""Running scenarios: devices and ensembles of replicates."""
