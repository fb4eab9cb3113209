import csv
import io

import pytest

pytestmark = pytest.mark.slow

PAIR = ["model", "markov", "--horizon", "10y", "--medium"]


def test_each_point_is_the_models_own_answer(bare):
    sweeps = ["--sweep", "n=1..3", "--sweep", "horizon=1y,730d"]
    points = bare.json(*PAIR, "{n},3y,14d,50h", *sweeps)
    assert len(points) == 6
    assert points[3].pop("sweep") == {"n": "2", "horizon": "730d"}
    assert points[3] == bare.json(*PAIR, "2,3y,14d,50h", "--horizon", "2y")


def test_csv_has_numbers_in_the_first_values_unit(bare):
    ran = bare.run(*PAIR, "2,3y,14d,50h", "--sweep", "horizon=3.65d..1y:3:log", "--csv")
    rows = list(csv.DictReader(io.StringIO(ran.out)))
    assert [float(row["horizon_d"]) for row in rows] == [3.65, 36.5, 365]
    losses = [float(row["loss_probability"]) for row in rows]
    assert 0 < losses[0] < losses[1] < losses[2]


def test_a_plot_names_its_axes_and_curves(bare):
    sweeps = ["--sweep", "horizon=1y..100y", "--sweep", "chain=published,per-copy"]
    bare.run(*PAIR, "2,3y,14d,50h", *sweeps, "--column", "loss_probability", "--plot", "p.svg")
    drawing = (bare / "p.svg").read_text()
    assert all(text in drawing for text in ("horizon (y)", "chain published", "loss probability"))


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["--sweep", "colour=1,2"], "Cannot sweep"),
        (["--sweep", "horizon"], "lacks values"),
        (["--sweep", "horizon=1y..5MB"], "no range"),
        (["--sweep", "horizon=0y..5y:log"], "zero"),
        (["--sweep", "horizon=1y..5y:999999"], "points"),
        (["--sweep", "horizon=1y,soon"], "not a duration"),
        (["--sweep", "horizon=1y,2y", "--column", "x"], "no column"),
        (["--sweep", "horizon=1y,2y", "--plot", "p.doc"], ".png"),
        (["--plot", "p.png"], "--sweep"),
    ],
)
def test_a_wrong_sweep_is_refused(bare, arguments, cause):
    assert cause in bare.json(*PAIR, "2,3y,14d,50h", *arguments, code=2)["error"]
