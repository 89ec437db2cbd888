import pytest

from prodnet.model.problems import InputError
from prodnet.pipelines.scenario.scenario import load_scenario
from tests.support import write_network


@pytest.mark.parametrize("line", ["0 6 31 4 *", "0 6 30,31 feb *", "0 6 31 2-6/2 *", "0 6 * *"])
def test_a_schedule_that_can_never_fire_is_refused(line, tmp_path):
    with pytest.raises(InputError, match=r"row 2.*(never fire|five cron fields)"):
        load_scenario(write_network(tmp_path, f"schedule: '{line}'"))


@pytest.mark.parametrize("line", ["0 6 29 2 *", "0 6 31 4,5 *", "0 6 31 4 1", "0 6 */10 2 *", "@weekly"])
def test_a_rare_schedule_is_kept(line, tmp_path):
    assert load_scenario(write_network(tmp_path, f"schedule: '{line}'")).keys.schedule == line
