import numpy as np
import pytest

import pvbench
from pvbench.errors import InputError
from pvbench.report.plots.saving import backend_for, save_figure
from pvbench.report.tuning_figures import parameter_importance, tuning_contours, tuning_history
from pvbench.tuning.axes import Axis
from pvbench.tuning.journal import importance
from pvbench.tuning.records import Trial

FIGURES = tuning_history, parameter_importance, tuning_contours


@pytest.fixture
def valley(tuned):
    """Made-up trials whose loss is least at F = 0.7 and CR = 0.3, whatever `idle` is."""
    draws = np.random.default_rng(0).uniform(size=(200, 3))
    history = [
        Trial(number=n, params={"F": F, "CR": CR, "idle": idle}, screening_loss=loss, loss=loss)
        for n, (F, CR, idle) in enumerate(draws.tolist())
        for loss in [(F - 0.7) ** 2 + (CR - 0.3) ** 2]
    ]
    axes = dict.fromkeys(("F", "CR", "idle"), Axis(low=0, high=1))
    winner = min(history, key=lambda trial: trial.loss).number
    return (
        tuned[1].variants[0].model_copy(update={"history": history, "axes": axes, "winner": winner})
    )


def test_the_figures_show_what_the_trials_hold(valley):
    lowest = tuning_contours(valley).Image.I.dframe().nsmallest(1, "smoothed").iloc[0]
    assert (lowest["F"], lowest["CR"]) == pytest.approx((0.7, 0.3), abs=0.06)
    shares = importance(valley)
    assert shares["idle"] < min(shares["F"], shares["CR"]) / 2
    record = tuning_history(valley).Curve.Best_so_far["loss"]
    assert list(record) == list(np.minimum.accumulate([trial.loss for trial in valley.history]))


def test_too_few_trials_are_refused(valley):
    for figure, trials in zip(FIGURES, (0, 19, 9), strict=True):
        with pytest.raises(InputError, match="trials"):
            figure(valley.model_copy(update={"history": valley.history[:trials]}))


@pytest.mark.system
@pytest.mark.parametrize("figure", FIGURES)
def test_each_saves_for_a_paper(tuned, figure, tmp_path):
    path = tmp_path / "figure.svg"
    save_figure(figure(tuned[1].variants[1], backend_for(path)), path)
    assert "<svg" in path.read_text()


@pytest.mark.system
def test_the_report_has_the_section_and_labels_stay_text(tuned, tmp_path):
    page = pvbench.report(tuned[1].store, tmp_path / "r.html").read_text(encoding="utf-8")
    for text in ("On unseen seeds", "Training loss", "Share of importance", "Mode of F"):
        assert text in page
    assert "&lt;b&gt;{x}" in page
    assert "<b>{x}" not in page
