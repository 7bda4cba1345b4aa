import subprocess
import sys

import numpy as np
import pytest

from pipeline_lib.errors import InputError
from pipeline_lib.estimators.formulas.design import parse_formula
from validation.running import read_survey, stage_tables

DATA = {
    "x": [1, 2, 4, 7, 11, 16],
    "Wind.Speed": [3, 1, 4, 1, 5, 9],
    "g": ["b", "A", "c", "b", "A", "c"],
    "visit": [1, 2, 10, 10, 2, 1],
    "wet": [True, False, True, True, False, False],
}
# From R's model.matrix: the column names, and colSums(matrix * 1:6).
FROM_R = [
    ("~ x + I(x^2)", ["(Intercept)", "x", "I(x^2)"], [21, 196, 2394]),
    ("~ I((x + 1)^2/3 - x)", ["(Intercept)", "I((x + 1)^2/3 - x)"], [21, 739.66667]),
    (
        "~ factor(visit) + g",
        ["(Intercept)", "factor(visit)2", "factor(visit)10", "gb", "gc"],
        [21, 7, 7, 5, 9],
    ),
    ("~ g - 1", ["gA", "gb", "gc"], [7, 5, 9]),
    ("~ 0 + x + g + wet", ["x", "gA", "gb", "gc", "wetTRUE"], [196, 7, 5, 9, 8]),
    ("~ x*g", ["(Intercept)", "x", "gb", "gc", "x:gb", "x:gc"], [21, 196, 5, 9, 29, 108]),
    ("~ g/x", ["(Intercept)", "gb", "gc", "gA:x", "gb:x", "gc:x"], [21, 5, 9, 59, 29, 108]),
    (
        "~ g:wet + wet",
        ["(Intercept)", "wetTRUE", "gb:wetFALSE", "gc:wetFALSE", "gb:wetTRUE", "gc:wetTRUE"],
        [21, 8, 0, 6, 5, 3],
    ),
    ("~ x:g + g", ["(Intercept)", "gb", "gc", "x:gA", "x:gb", "x:gc"], [21, 5, 9, 59, 29, 108]),
    (
        "~ (x + Wind.Speed + wet)^2",
        [
            "(Intercept)",
            "x",
            "Wind.Speed",
            "wetTRUE",
            "x:Wind.Speed",
            "x:wetTRUE",
            "Wind.Speed:wetTRUE",
        ],
        [21, 196, 100, 8, 1222, 41, 19],
    ),
    (
        "~ poly(x, 3)",
        ["(Intercept)", "poly(x, 3)1", "poly(x, 3)2", "poly(x, 3)3"],
        [21, 4.0646007, -0.88499536, 0.3799803],
    ),
    (
        "~ poly(x, 2, raw = TRUE)",
        ["(Intercept)", "poly(x, 2, raw = TRUE)1", "poly(x, 2, raw = TRUE)2"],
        [21, 196, 2394],
    ),
    (
        "~ scale(x) + I(scale(x)^2)",
        ["(Intercept)", "scale(x)", "I(scale(x)^2)"],
        [21, 9.0887235, 20.856643],
    ),
    ("~ log(Wind.Speed) + offset(log(x))", ["(Intercept)", "log(Wind.Speed)"], [21, 26.488032]),
    ('~ I(x > 3) + I(g == "b")', ["(Intercept)", "I(x > 3)TRUE", 'I(g == "b")TRUE'], [21, 18, 5]),
    (
        '~ relevel(factor(g), ref = "c")',
        ["(Intercept)", 'relevel(factor(g), ref = "c")A', 'relevel(factor(g), ref = "c")b'],
        [21, 7, 5],
    ),
    ("~ (x + wet - 1)", ["x", "wetFALSE", "wetTRUE"], [196, 13, 8]),
    ("~ x %in% wet", ["(Intercept)", "x:wetFALSE", "x:wetTRUE"], [21, 155, 41]),
    (
        "~ x:wet + x:g",
        ["(Intercept)", "x:wetFALSE", "x:wetTRUE", "x:gb", "x:gc"],
        [21, 155, 41, 29, 108],
    ),
    (
        "~ relevel(factor(visit), 3)",
        ["(Intercept)", "relevel(factor(visit), 3)1", "relevel(factor(visit), 3)2"],
        [21, 7, 7],
    ),
    (
        "~ I(wet == T) + I(wet == 1)",
        ["(Intercept)", "I(wet == T)TRUE", "I(wet == 1)TRUE"],
        [21, 8, 8],
    ),
    ("~ I(-x^2) + log(x, 2)", ["(Intercept)", "I(-x^2)", "log(x, 2)"], [21, -2394, 60.526578]),
]


def design(text, data=DATA):
    return parse_formula(text).design(data, 6)


@pytest.mark.parametrize(("text", "terms", "sums"), FROM_R)
def test_designs_are_those_of_r(text, terms, sums):
    ours = design(text)
    assert list(ours.terms) == terms
    assert np.arange(1, 7) @ ours.matrix == pytest.approx(sums, rel=1e-6, abs=1e-9)


def test_response_offset_and_loose_names():
    formula = parse_formula("count ~ wind_speed + `lambda x` + offset(log(X))")
    built = formula.design({**DATA, "lambda x": [1, 0, 0, 0, 0, 1]}, 6)
    assert formula.response == "count"
    assert built.matrix[:, 1].tolist() == DATA["Wind.Speed"]
    assert built.offset == pytest.approx(np.log(DATA["x"]))


def test_new_rows_use_the_fitted_centre_scale_and_levels():
    fitted = design("~ I(scale(x)^2) + poly(x, 2) + g + factor(visit)")
    new = fitted.for_new_data({"x": [16, 1], "g": ["c", "b"], "visit": ["1", "1"]}, 2)
    assert new.matrix == pytest.approx(fitted.matrix[[5, 0]])


def test_new_rows_need_not_hold_the_reference_level():
    fitted = design("~ relevel(factor(g), ref = 3)")
    assert fitted.for_new_data({"g": ["b"]}, 1).matrix.tolist() == [[1, 0, 1]]


def test_a_reference_level_that_one_year_lacks_stops_only_that_year(tmp_path):
    rows = [
        f"s{site},{year},{visit},{int((site * visit) % 3 == 1)},{(site + visit) % levels}"
        for year, levels in ((2020, 3), (2021, 2))
        for site in range(30)
        for visit in (1, 2, 3, 4)
    ]
    (tmp_path / "frog.csv").write_text("\n".join(["site,year,visit,detected,sky", *rows]))
    survey = read_survey("table", path=tmp_path / "frog.csv")

    def fits(ref):
        models = {"sky": {"detection": f'~ relevel(factor(sky), ref = "{ref}")'}}
        return stage_tables(survey, "occupancy", models=models)["occupancy_models"].to_pylist()

    assert [fit["status"] == "not_identifiable" for fit in fits(2)] == [False, True]
    with pytest.raises(InputError, match="no level '7'"):
        fits(7)


def test_t_is_a_column_unless_it_is_an_option():
    built = design("~ T + poly(x, 2, raw = T)", {**DATA, "T": DATA["visit"]})
    assert built.matrix[2].tolist() == [1, 10, 4, 16]


def test_a_comparison_that_never_holds_is_aliased():
    assert design('~ I(g == "typo")').aliased == ['I(g == "typo")TRUE']


def test_an_unknown_level_is_an_error_or_a_blank_row():
    with pytest.raises(InputError, match="no g 'z'"):
        design("~ g").for_new_data({"g": ["z"]}, 1)
    lenient = design("~ g").for_new_data({"g": ["z", "b"]}, 2, strict=False)
    assert np.isnan(lenient.offset).tolist() == [True, False]


def test_aliased_terms_and_blank_rows_are_named():
    assert design("~ x + I(2 * x) + g").aliased == ["I(2 * x)"]
    data = {"x": [1, np.nan, 3, 4], "g": ["a", "b", None, "a"]}
    assert parse_formula("~ x + g").complete_rows(data, 4).tolist() == [True, False, False, True]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("~ vist", "Did you mean 'visit'"),
        ("~ lg(x)", "Did you mean 'log'"),
        ("~ print(x)", "not available"),
        ("~ I(x.sum())", "not available"),
        ("~ I(x[0])", "no meaning"),
        ("~ {x + 1}", "no meaning"),
        ("~ I((x, x))", "out of place"),
        ("~ I(x:visit)", "something other"),
        ('~ relevel(factor(g), ref = "B ")', "no level 'B '"),
        ("~ relevel(factor(visit), ref = 10)", "position from 1 to 3"),
        ("~ relevel(factor(g))", "neither a level"),
        ("~ relevel(factor(g), ref = visit)", "put text in quotes"),
        ("~ x * g - x:gg", "no column 'gg'"),
        ("~ X * g - x:g", "other capitals"),
        ("~ 1 * x", "leaves no term"),
        ("~ x - offset(x)", "offset can only be added"),
        ("~ (x + g)^1.5", "whole number"),
        ("~ I(1 < x < 5)", "follows another"),
        ("~ scale(poly(x, 2))", "several columns"),
        ("x ~ x + g", "both sides"),
        ("~ " + "(" * 99 + "x" + ")" * 99, "nested too deeply"),
        ("~ x" + " + x" * 999, "more than 500"),
        ("~ " + "*".join("abcdefghijklmnop"), "more than 1000 terms"),
        ("~ x + (1 | g)", "random effects"),
        ("~ x +", "out of place"),
        ("~ (x", "out of place"),
        ("~ x g", "out of place"),
        ("~", "needs one"),
        ("~ log(g)", "holds text"),
        ("~ log(x - 1)", "infinite or undefined in 1 rows"),
        ("~ poly(x, visit)", "one value"),
    ],
)
def test_bad_formulas_say_why(text, message):
    with pytest.raises(InputError, match=message):
        design(text)


def test_a_formula_imports_nothing_heavy():
    code = (
        "import sys; from pipeline_lib.estimators.formulas.design import parse_formula;"
        "parse_formula('~ x').design({'x': [1]}, 1)"
        "; print({'pandas'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
