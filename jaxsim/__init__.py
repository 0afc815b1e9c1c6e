"""Agent-based epidemic simulation in JAX."""
