"""Choosing the device to run on."""

import jax

from jaxsim.core.errors import InputError


def choose_device(wanted: str) -> jax.Device:
    """`auto` takes a GPU if JAX has one, and the CPU otherwise."""
    if wanted not in ("auto", "cpu", "gpu"):
        raise InputError(f"--device: {wanted!r} is not a device; choose auto, cpu or gpu")
    if wanted != "cpu":
        try:
            return jax.devices("gpu")[0]
        except RuntimeError:
            if wanted == "gpu":
                raise InputError(
                    "--device: JAX finds no GPU; use --device cpu, or install jaxsim's cuda extra"
                ) from None
    return jax.devices("cpu")[0]


def device_name(device: jax.Device) -> str:
    return "cpu" if device.platform == "cpu" else f"{device.platform} ({device.device_kind})"
