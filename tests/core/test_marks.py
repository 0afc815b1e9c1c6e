import jax
import numpy as np
import pytest

from jaxsim.core.marks import MarkIndex, count_marked


@pytest.mark.parametrize("items", [10, 4096])
def test_marks_are_counted_and_found_as_numpy_does(items):
    share = np.array([0, 0.01, 0.5, 1])[:, None]
    marks = np.random.default_rng(1).random((len(share), items)) < share
    assert jax.jit(count_marked)(marks).tolist() == marks.sum(axis=1).tolist()

    listed = jax.jit(lambda marks: MarkIndex.of(marks).item(np.arange(items + 1)))
    for row in marks:
        assert listed(row).tolist() == [*np.flatnonzero(row), *[0] * (items + 1 - row.sum())]
