"""A page is the same whatever has become of the kept templates."""

import jinja2

from jaxsim.report.template_cache import TemplateCache


def test_kept_templates_never_change_a_page(monkeypatch, tmp_path):
    def page(source="<b>{{ name }}</b>"):
        loader = jinja2.DictLoader({"page": source})
        made = jinja2.Environment(loader=loader, autoescape=True, bytecode_cache=TemplateCache())
        return made.get_template("page").render(name="<")

    monkeypatch.setattr("jaxsim.report.template_cache.user_cache_path", lambda name: tmp_path)
    assert page() == page() == "<b>&lt;</b>"
    assert page("edited {{ name }}") == "edited &lt;"
    (kept,) = (tmp_path / "templates").iterdir()
    kept.write_bytes(kept.read_bytes()[:25])
    assert page() == "<b>&lt;</b>"
    monkeypatch.setattr("jaxsim.report.template_cache.user_cache_path", lambda name: kept)  # is no folder
    assert page() == "<b>&lt;</b>"
