import numpy as np
import pytest

from agents.embedding import vectors


@pytest.mark.database_independent
@pytest.mark.parametrize("count", [0, 1, 17, 513, 20_001])
def test_a_scan_gives_every_product_and_equal_rows_tie(count):
    chance = np.random.default_rng(count)
    kinds = chance.integers(-127, 128, (7, 384), dtype=np.int8)
    question, picked = chance.normal(size=384).astype(np.float32), chance.integers(0, 7, count)

    found = vectors.products(kinds[picked], question)

    assert found == pytest.approx((kinds @ question.astype(float))[picked], abs=0.01)
    assert len(set(found)) == len(set(picked))
