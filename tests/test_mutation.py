import pytest
from mutate import attempt


@pytest.mark.parametrize("kind", ["qgd", "gcd", "sac"])
def test_a_mutated_file_is_read_or_refused(tmp_path, kind):
    assert {attempt(kind, seed, tmp_path) for seed in range(300)} == {"read", "refused"}
