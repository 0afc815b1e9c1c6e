import numpy as np
import pytest

from jaxsim.report.figures import plot_epidemic


def test_the_figure_draws_the_quantiles_of_the_replicates_that_took_off(ensemble):
    figure = plot_epidemic(ensemble)
    [axes] = figure.axes

    np.testing.assert_allclose(axes.lines[0].get_xydata(), [[0, 10], [1, 60], [2, 0]])
    outlines = [band.get_paths()[0].vertices for band in axes.collections]
    on_day_1 = [np.unique(outline[outline[:, 0] == 1, 1]) for outline in outlines]
    np.testing.assert_allclose(on_day_1, [[24, 96], [40, 80]])
    assert "5 of 6" in figure.get_supxlabel()


@pytest.mark.filterwarnings("error::UserWarning")
@pytest.mark.parametrize("incidence", [[[10, 90, 5]], [[10]], [[0, 0]]])
def test_a_single_replicate_has_no_bands_and_shows_in_a_notebook(make_record, incidence):
    figure = plot_epidemic(make_record(incidence, name=r"not $\maths$"))

    assert not figure.axes[0].collections
    assert figure._repr_png_().startswith(b"\x89PNG")
