"""The Python API, which the commands call. `jaxsim.__all__` lists what is public."""

from importlib import import_module

HOMES = {
    "jaxsim.api.calibration": ("Calibration", "calibrate", "surrogate"),
    "jaxsim.api.commands": ("Checked", "check", "convert", "load", "run", "shipment_tables"),
    "jaxsim.api.exports": ("export",),
    "jaxsim.api.reports": ("write_report",),
    "jaxsim.api.results": ("Results", "open_results"),
    "jaxsim.api.studies": ("compare", "sensitivity", "sweep"),
    "jaxsim.formats.scenario": ("Scenario",),
}


def __getattr__(name: str) -> object:
    for module, names in HOMES.items():
        if name in names:
            return getattr(import_module(module), name)
    raise AttributeError(f"module 'jaxsim.api' has no attribute {name!r}")
