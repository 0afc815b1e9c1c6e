"""The Python API, which the commands call. `jaxsim.__all__` lists what is public."""
