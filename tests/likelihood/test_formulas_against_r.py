"""Seeded random formulas: R's own `model.matrix` gives the same columns, or we refuse."""

import random
import shutil
import subprocess
from contextlib import suppress

import numpy as np
import pandas as pd
import pytest

from pipeline_lib.errors import InputError
from pipeline_lib.estimators.formulas.design import parse_formula
from tests.conftest import require

N_ROWS = 40
PLAIN = ["a", "b", "wet", "x", "z", "factor(visit)"]
COMPUTED = """log(x); log(base = 2, x); sqrt(x+z); I(x^2); I(x**2); I(-x^2); I(2^-z); I(x/z*2)
I((x - 1e5)/1000); I(x - z - .0001); I(((x))); sin(2*pi*x/7); I(x>3); I(z <= 2); (x < 2)
I(wet == T); I(F != wet); I(wet == 1); I(wet * x); I(factor(visit) == 2); I(visit != "10")
scale(x); scale(x, scale=F); scale(z, F); scale(x, 3, 2); I(scale(z)^2); poly(x,2); poly(z, 1)
poly(z, 2, raw=T); poly(log(x), degree = 3); as.factor(visit); as.numeric(wet); factor(x > 3)
relevel(factor(a), ref="wet"); relevel(factor(visit), 3); relevel(factor(visit), ref = "2")
relevel(relevel(factor(a), "wet"), 3); factor(relevel(factor(b), ref = 2)); I(a=='dry')"""
WRONG = ['relevel(factor(a), ref="Typo")', "relevel(factor(visit), ref=10)", "absent", "2"]
R_SCRIPT = """
data <- transform(read.csv("data.csv"), wet = as.logical(wet))
for (text in readLines("formulas.txt")) {
  answer <- tryCatch({
    frame <- model.frame(as.formula(text), data)
    matrix <- model.matrix(terms(frame), frame)
    sums <- c(sum(data$weight * model.offset(frame)), colSums(data$weight * matrix))
    c(colnames(matrix), sprintf("%.12g", sums))
  }, error = function(error) "refused")
  writeLines(paste(answer, collapse = "\\t"))
}
"""


def random_terms(rng, depth):
    if depth == 0 or rng.random() < 0.15:
        computed = COMPUTED.replace("\n", "; ").split("; ")
        return rng.choice(rng.choices([PLAIN, computed, ["0", "1"], WRONG], [70, 24, 5, 1])[0])
    operator = rng.choices(["+", "-", ":", "*", "/", "%in%", "^"], [8, 2, 5, 3, 2, 2, 1])[0]
    left, right = random_terms(rng, depth - 1), random_terms(rng, depth - 1)
    if operator == "^":
        return f"({left} + {right})^{rng.choice([2, 3])}"
    return rng.choice(["{} {} {}", "({} {} {})"]).format(left, operator, right)


def random_formula(rng):
    start = rng.choices(["", "0 + ", "-1 + ", "offset(log(z)) + "], [12, 1, 1, 1])[0]
    end = rng.choices(["", " - 1", " + offset(x)"], [12, 2, 1])[0]
    return f"~ {start}{random_terms(rng, rng.choice([1, 2, 2, 3]))}{end}"


@pytest.mark.slow
def test_random_formulas_give_the_columns_of_r(tmp_path):
    require(shutil.which("Rscript"), "R is not installed")
    rng = np.random.default_rng(1)
    data = {
        "a": rng.choice(["dry", "moist", "wet"], N_ROWS).astype(object),
        "b": rng.choice(["north", "south"], N_ROWS).astype(object),
        "wet": rng.random(N_ROWS) < 0.5,
        "x": rng.uniform(0.5, 6, N_ROWS).round(3),
        "z": rng.integers(1, 6, N_ROWS),
        "visit": rng.choice([1, 2, 10], N_ROWS),
        "weight": rng.random(N_ROWS).round(6),
    }
    formulas = [random_formula(random.Random(seed)) for seed in range(1500)]
    pd.DataFrame(data).to_csv(tmp_path / "data.csv", index=False)
    (tmp_path / "formulas.txt").write_text("\n".join(formulas) + "\n")
    (tmp_path / "design.R").write_text(R_SCRIPT)
    answers = subprocess.check_output(["Rscript", "design.R"], cwd=tmp_path, text=True)

    n_compared = 0
    for text, answer in zip(formulas, answers.splitlines(), strict=True):
        with suppress(InputError):
            ours = parse_formula(text).design(data, N_ROWS)
            assert answer != "refused", text
            cells = answer.split("\t")
            names, sums = cells[: len(cells) // 2], cells[len(cells) // 2 :]
            assert list(ours.terms) == names, text
            our_sums = data["weight"] @ np.column_stack([ours.offset, ours.matrix])
            assert our_sums == pytest.approx(np.array(sums, float), rel=1e-7, abs=1e-7), text
            n_compared += 1
    n_fitted_by_r = sum(answer != "refused" for answer in answers.splitlines())
    print(f"{n_compared} compared, of {n_fitted_by_r} that R takes")
    assert n_compared > 0.8 * n_fitted_by_r
