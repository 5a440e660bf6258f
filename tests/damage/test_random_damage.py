import pytest
from mutate import attempt, is_acceptable


@pytest.mark.parametrize("kind", ["qgd", "gcd", "sac"])
def test_damage_is_noticed_wherever_it_can_be(tmp_path, kind):
    results = {attempt(kind, seed, tmp_path) for seed in range(200)}
    assert {"warned", "refused"} <= results
    assert [result for result in results if not is_acceptable(result)] == []
