"""Agent-based epidemic simulation in JAX.

>>> results = jaxsim.run(jaxsim.load("flu"), replicates=20, seed=1)
>>> results.summary
"""

from importlib import import_module
from typing import TYPE_CHECKING

from jaxsim._version import __version__ as __version__
from jaxsim.api import HOMES as _API_HOMES
from jaxsim.core.errors import InputError as InputError
from jaxsim.core.errors import InputWarning as InputWarning

if TYPE_CHECKING:
    from jaxsim.api import population as population
    from jaxsim.api.calibration import Calibration as Calibration
    from jaxsim.api.calibration import calibrate as calibrate
    from jaxsim.api.calibration import surrogate as surrogate
    from jaxsim.api.commands import Checked as Checked
    from jaxsim.api.commands import check as check
    from jaxsim.api.commands import convert as convert
    from jaxsim.api.commands import load as load
    from jaxsim.api.commands import run as run
    from jaxsim.api.commands import shipment_tables as shipment_tables
    from jaxsim.api.exports import export as export
    from jaxsim.api.reports import write_report as write_report
    from jaxsim.api.results import Results as Results
    from jaxsim.api.results import open_results as open_results
    from jaxsim.api.studies import compare as compare
    from jaxsim.api.studies import sensitivity as sensitivity
    from jaxsim.api.studies import sweep as sweep
    from jaxsim.community.measures.policy import Morning as Morning
    from jaxsim.community.measures.policy import Orders as Orders
    from jaxsim.community.measures.policy import Policy as Policy
    from jaxsim.formats.scenario import Scenario as Scenario
    from jaxsim.web import serve as serve

# A name's module is imported on first use, so that `jaxsim --help` does not wait for pandas.
_MODULES = {"population": "jaxsim.api.population", "simpact": "jaxsim.simpact"}
_HOMES = {
    **_API_HOMES,
    "jaxsim.community.measures.policy": ("Morning", "Orders", "Policy"),
    "jaxsim.web": ("serve",),
}
__all__ = ["InputError", "InputWarning", "__version__", "population"]
__all__ += [name for names in _HOMES.values() for name in names]


def __getattr__(name: str) -> object:
    if name in _MODULES:
        return import_module(_MODULES[name])
    for module, names in _HOMES.items():
        if name in names:
            return getattr(import_module(module), name)
    raise AttributeError(f"module 'jaxsim' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
