import json
from pathlib import Path

import jax
import numpy as np
import pandas as pd
import pytest

import vtjax
from tests.support import MODELS, TRUTH
from vtjax import DVine, InputError, Model, VTProcess
from vtjax.copulas.table import COPULAS, copula_named
from vtjax.margins import Empirical
from vtjax.models.table import spec_for
from vtjax.vtransforms import Beta, Degenerate, Linear, Power, Symmetric

FIXTURES = Path(__file__).parent / "saved"


def same_model(a, b):
    return jax.tree.structure(a) == jax.tree.structure(b) and all(
        np.array_equal(x, y) for x, y in zip(jax.tree.leaves(a), jax.tree.leaves(b), strict=True)
    )


def test_a_fit_opens_whole(fitted, tmp_path):
    fitted.save(tmp_path / "m.json")
    loaded = vtjax.load(tmp_path / "m.json")
    assert same_model(loaded.model, fitted.model)
    assert loaded.summary() == fitted.summary()
    assert spec_for(loaded.options) == spec_for(fitted.options)
    pd.testing.assert_frame_equal(loaded.param_cov, fitted.param_cov, check_exact=True)
    for name in ("data", "margin_aic", "order_aic", "fulcrum_profile"):
        pd.testing.assert_series_equal(
            getattr(loaded, name), getattr(fitted, name), check_freq=False
        )


@pytest.mark.parametrize("seed", range(25))
def test_any_model_round_trips_exactly(seed, tmp_path):
    rng = np.random.default_rng(seed)

    def copula():
        name = rng.choice(list(COPULAS)) + rng.choice(["", "90", "180", "270"])
        start = copula_named(name + "-joe" * name.startswith("khoudraji"))
        return jax.tree.map(lambda value: value + rng.uniform(0, 0.1), start)

    others = [vtjax.load(path).model.margin for path in sorted(MODELS.glob("*.json"))]
    margin = rng.choice([Empirical.from_data(rng.normal(size=9)), *others])
    vtransform = rng.choice([Symmetric(), Linear(0.3), Power(0.2, 3, 0.7), Beta(0.6, 2, 1)])
    vine = DVine([copula() for _ in range(rng.integers(5))])
    processes = vine, VTProcess(vine, Degenerate(1)), VTProcess(vine, vtransform, copula())
    model = Model(margin, processes[seed % 3])
    vtjax.FixedResult(model).save(tmp_path / "m.json")
    assert same_model(vtjax.load(tmp_path / "m.json").model, model)


@pytest.mark.parametrize(
    "index",
    [
        pd.date_range("2021-03-27", periods=3, tz="Europe/Zurich"),
        pd.date_range("2021-01-01 09:30:00.000000001", periods=3, freq="min", tz="-05:00"),
        pd.period_range("2021-01", periods=3, freq="M"),
        pd.Index([4, 7, 9], name="day"),
        pd.Index(["a", "b", "c"]),
    ],
    ids=["zone", "nanoseconds", "periods", "integers", "text"],
)
def test_labels_are_kept(index, tmp_path):
    result = vtjax.FixedResult(TRUTH).update(pd.Series([0.1, -1 / 3, 0.0], index, name="€"))
    result.save(tmp_path / "m.json")
    loaded = vtjax.load(tmp_path / "m.json")
    pd.testing.assert_series_equal(loaded.data, result.data, check_freq=False, check_exact=True)
    assert list(loaded.labels) == list(index)


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda text: text[:200], "damaged"),
        (lambda text: "[]", "not a saved vtjax model"),
        (lambda text: text.replace('"version": 1', '"version": 99'), "Upgrade vtjax"),
        (lambda text: text.replace("1.3156", "0.5"), "Gumbel's theta must lie in"),
        (lambda text: text.replace("1.3156", "NaN"), "holds NaN"),
        (lambda text: text.replace("1.3156", "[1.2, 1.3]"), "damaged"),
        (lambda text: text.replace("copula/joe", "os.system"), "knows no 'os.system'"),
        (lambda text: text.replace('"margin":', '"edge":'), "damaged"),
    ],
)
def test_a_damaged_file_gets_a_clear_error(damage, message, tmp_path):
    (tmp_path / "m.json").write_text(damage((MODELS / "pcl.json").read_text()))
    with pytest.raises(InputError, match=message):
        vtjax.load(tmp_path / "m.json")


@pytest.mark.parametrize("seed", range(10))
def test_any_value_gone_wrong_is_refused_or_harmless(seed, tmp_path):
    """Whatever is replaced by whatever, loading ends in a result or an InputError."""
    rng, refused = np.random.default_rng(seed), 0
    for _ in range(30):
        document = node = json.loads((FIXTURES / "v1_auto.json").read_text())
        key = rng.choice(list(node))
        while isinstance(node[key], dict) and node[key] and rng.uniform() < 0.8:
            node = node[key]
            key = rng.choice(list(node))
        node[key] = [None, "text", -1e300, [], {}, [[1]], True][rng.integers(7)]
        (tmp_path / "m.json").write_text(json.dumps(document))
        try:
            vtjax.load(tmp_path / "m.json")
        except InputError:
            refused += 1
    assert refused > 10


@pytest.mark.parametrize("path", sorted(FIXTURES.glob("v*.json")), ids=lambda path: path.stem)
def test_files_of_every_released_version_still_open(path):
    """These files are never written again. Each must give the likelihood stored in it."""
    result, stored = vtjax.load(path), json.loads(path.read_text())["fit"]["loglikelihood"]
    assert float(result.model.log_prob(result.data.to_numpy())) == pytest.approx(stored)
    assert f"{stored:.2f}" in result.summary()


@pytest.mark.parametrize(
    ("name", "figure", "as_saved"),
    [
        ("v2_default", lambda fit: fit.forecast(levels=[0.99])["var"][0], 3.421434),
        ("posterior_v1", lambda draws: draws.forecast(levels=[0.99])["var"][0], 3.746077),
        ("portfolio_v1", lambda book: book.correlation().iloc[0, 1], 0.516117),
    ],
)
@pytest.mark.slow
def test_a_file_of_each_later_format_forecasts_as_it_did(name, figure, as_saved):
    assert figure(vtjax.load(FIXTURES / f"{name}.json")) == pytest.approx(as_saved, abs=1e-5)
