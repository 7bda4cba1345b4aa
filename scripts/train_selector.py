"""Trains the weights that choose among the eight closed-population models, on simulated surveys.

`python -m scripts.train_selector` rewrites the weights and prints the tables of
docs/validation/closed_models.md.
"""

from collections.abc import Sequence

import numpy as np

from pipeline_lib.estimators.arrays import Floats, Statuses
from pipeline_lib.estimators.closed import selection
from pipeline_lib.estimators.closed.analysis import Analysis
from pipeline_lib.estimators.closed.captures import Captures
from pipeline_lib.estimators.closed.selection import MODELS, TRAINING_UNITS
from pipeline_lib.files import write_json
from simulations.capture_histories import simulate

SEED = 1978
SIZES = (50, 100, 200, 400)
"""Without the smallest, the weights take a missing test 6 as a sign that species are alike."""
TRAINING_REPEATS = 150
CHECKING_REPEATS = 75


def simulated_tests(
    seed: int, repeats: int, sizes: Sequence[int] = SIZES, units: Sequence[int] = TRAINING_UNITS
) -> tuple[Floats, Statuses]:
    """The seven P-values and the true model of `repeats` surveys per model, size and units."""
    rng = np.random.default_rng(seed)
    p_values, truth = [], []
    for n_units in units:
        for model in MODELS:
            surveys = [simulate(model, size, n_units, rng) for size in list(sizes) * repeats]
            p_values.append(Analysis(Captures.of(surveys)).p_values)
            truth += [model] * len(surveys)
    return np.concatenate(p_values), np.array(truth)


def trained_weights() -> Floats:
    return selection.train(*simulated_tests(SEED, TRAINING_REPEATS))


def confusion(weights: Floats, p_values: Floats, truth: Statuses) -> Floats:
    """The share of each true model's surveys (rows) for which each model is chosen (columns)."""
    chosen = selection.criteria(p_values, weights).argmax(axis=1)
    counts = np.array([np.bincount(chosen[truth == model], minlength=8) for model in MODELS])
    return counts / counts.sum(axis=1, keepdims=True)


def main() -> None:
    weights = trained_weights()
    content = {
        "source": f"scripts/train_selector.py, seed {SEED}. Simulated data; not CAPTURE's weights.",
        "weights": dict(zip(MODELS, weights.round(6).tolist(), strict=True)),
    }
    write_json(selection.WEIGHTS_FILE, content)

    shares = confusion(weights, *simulated_tests(SEED + 1, CHECKING_REPEATS))
    print(f"| True model | {' | '.join(MODELS)} |\n|---|{'--:|' * len(MODELS)}")
    for model, row in zip(MODELS, shares, strict=True):
        print(f"| {model} | {' | '.join(f'{100 * share:.0f}' for share in row)} |")
    print(f"\nRight overall: {shares.diagonal().mean():.0%}")
    for size, n_units in ((30, 5), (80, 5), (80, 3), (80, 18), (80, 50)):
        other = confusion(weights, *simulated_tests(SEED + 2, 200, [size], [n_units]))
        print(f"Right with {size} species and {n_units} units: {other.diagonal().mean():.0%}")


if __name__ == "__main__":
    main()
