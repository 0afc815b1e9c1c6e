"""The templates that the reports share. Everything put into them is escaped."""

import math
import re
from functools import cache

import jinja2
from markupsafe import Markup

from jaxsim.core import trace_switch
from jaxsim.report.charts import curve_chart
from jaxsim.report.numbers import count_of
from jaxsim.report.palette import LINE_STYLES, SHADE_COLOURS
from jaxsim.report.settings import changed_settings
from jaxsim.report.template_cache import TemplateCache


@cache
def template(name: str) -> jinja2.Template:
    return environment("jaxsim.report").get_template(name)


@cache
def environment(*packages: str) -> jinja2.Environment:
    """Templates are looked for in these packages, in turn."""
    made = jinja2.Environment(
        loader=jinja2.ChoiceLoader([jinja2.PackageLoader(package) for package in packages]),
        autoescape=True,
        bytecode_cache=TemplateCache() if trace_switch.is_on() else None,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    made.filters["count_of"] = count_of
    made.filters["curve_chart"] = curve_chart
    made.filters["position"] = "{:.2f}%".format
    made.filters["breakable"] = _breakable
    made.tests["finite"] = math.isfinite
    made.globals |= {
        "changed_settings": changed_settings,
        "LINE_STYLES": LINE_STYLES,
        "SHADE_COLOURS": SHADE_COLOURS,
    }
    return made


def _breakable(text: str) -> Markup:
    """A dotted path may wrap after its dots."""
    return Markup("<wbr/>").join(re.split(r"(?<=\w\.)(?=[a-z])|(?<=\w=)(?=\w)", text))
