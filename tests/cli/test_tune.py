import numpy as np
import pytest

from planner.cli import main
from planner.config import load_config
from planner.report.trials import Run, Work, random_case
from planner.report.tuning import USUAL_GRIDS, as_toml, tune
from tests.search.methods.problems import distances


@pytest.fixture
def matrix(tmp_path):
    np.savetxt(tmp_path / "legs.txt", distances(30), "%.3f")
    return str(tmp_path / "legs.txt")


@pytest.fixture
def tuned(capsys, tmp_path, matrix):
    def run(*words):
        assert main(["tune", matrix, "--iterations", "3", "--processes", "1", *words]) == 0
        path = tmp_path / "tuned.toml"
        path.write_text(capsys.readouterr().out)
        return path

    return run


@pytest.mark.parametrize("method", USUAL_GRIDS)
def test_what_is_printed_is_a_configuration_that_plan_takes(tuned, matrix, method):
    path = tuned("--method", method, "--seeds", "1")
    search = load_config(path).search
    assert (search.method, search.iterations) == (method, 3)
    assert set(search.parameters) == set(USUAL_GRIDS[method])
    assert main(["plan", matrix, "--config", str(path)]) == 0


def test_a_better_value_replaces_the_configured_one_and_the_rest_stay(tuned, tmp_path):
    config = tmp_path / "present.toml"
    config.write_text('[search]\nmethod = "colony"\nparameters = { beta = 0, ants = 4 }\n')
    path = tuned("--config", str(config), "--grid", "beta=0.5,6")
    assert load_config(path).search.parameters == {"beta": 6, "ants": 4}
    assert "Checked on seeds 5 to 9" in path.read_text()


@pytest.mark.parametrize(("on_fresh_seeds", "chosen"), [(90, 5), (100, 20), (110, 20)])
def test_the_winner_is_taken_only_if_it_wins_on_fresh_seeds_too(on_fresh_seeds, chosen):
    def cost(trial):
        return 100 if trial.parameters["ants"] == 20 else 90 if trial.seed < 2 else on_fresh_seeds

    def run(trials):
        return [Run(cost(trial), 0.1) for trial in trials]

    tuning = tune([random_case(5, 0)], "colony", {}, {"ants": [5]}, Work(0.5), range(2), run)
    assert as_toml(tuning).endswith(f"budget_s = 0.5\n\n[search.parameters]\nants = {chosen}")


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["--method", "mst"], "no parameters to tune"),
        (["--method", "colony", "--grid", "rho=1,2"], "choose from ants, alpha"),
        (["--method", "colony", "--grid", "evaporation=0.5,2"], "evaporation"),
        (["--grid", "stack_share"], "NAME=VALUE"),
        (["--method", "held-karp", "--grid", "memory_mb=1,2"], "legs.txt: method held-karp takes"),
    ],
)
def test_bad_usage_is_named(capsys, matrix, words, message):
    assert main(["tune", matrix, "--processes", "1", *words]) == 2
    assert message in capsys.readouterr().err
