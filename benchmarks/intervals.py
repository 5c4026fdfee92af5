"""How often the intervals of `fit` hold the true value, on simulated measurements.

Each device is the best fit of a curve. Its currents get Gaussian noise, and are fitted again.
"""

import argparse
import time
from dataclasses import replace

import numpy as np

from pvbench.fitting.fit import fit

# The curve, the model, and the noise as a multiple of the curve's own RMSE.
DEVICES = (
    ("rtc-france", "sdm", 1.0),
    ("rtc-france", "sdm", 10.0),
    ("photowatt-pwp201", "sdm", 1.0),
    ("rtc-france", "ddm", 1.0),
    ("rtc-france", "ddm", 0.01),
)


def simulate(name, model, loudness, objective, trials):
    """By trial and parameter: is the truth in the interval, and how many standard errors off?"""
    truth = fit(name, model=model)
    exact, x = truth.current_at(truth.curve.voltage), np.array(list(truth.parameters.values()))
    rng, held, errors = np.random.default_rng(0), [], []
    for _ in range(trials):
        current = exact + rng.normal(0, loudness * truth.rmse, len(exact))
        found = fit(replace(truth.curve, current=current), model=model, objective=objective)
        low, high = np.transpose(list(found.intervals.values()))
        held.append((low <= x) & (x <= high))
        spread = np.array(list(found.standard_errors.values()))
        error = np.abs(np.array(list(found.parameters.values())) - x)
        errors.append(np.where(np.isfinite(spread), error / spread, np.nan))
    return list(truth.parameters), np.array(held), np.array(errors)


def main(trials):
    print("The last column is for the worst of the parameters that have a standard error in at")
    print("least a tenth of the trials.\n")
    print("| curve | model | noise | objective | trials | ms | intervals | ± 2 standard errors |")
    print("|---|---|--:|---|--:|--:|---|---|")
    for name, model, loudness in DEVICES:
        # A fit that needs no profile is quick, so it gets more trials.
        count = trials * (10 if (model, loudness) == ("sdm", 1.0) else 1)
        for objective in ("current", "residual"):
            began = time.process_time()
            names, held, errors = simulate(name, model, loudness, objective, count)
            milliseconds = 1e3 * (time.process_time() - began) / count
            covered, given = held.mean(axis=0), np.isfinite(errors).sum(axis=0)
            within = ((errors <= 2).sum(axis=0) / np.maximum(given, 1))[given >= count / 10]
            print(
                f"| {name} | {model} | {loudness:g}× | {objective} | {count} | {milliseconds:.0f} "
                f"| {covered.min():.1%} (`{names[covered.argmin()]}`) to {covered.max():.1%} "
                f"| {within.min():.1%} |",
                flush=True,
            )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trials", type=int, default=150, help="noisy curves for each row")
    main(parser.parse_args().trials)
