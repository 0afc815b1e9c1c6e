"""The community model with a probability per person in place of chance, which makes it differentiable."""
