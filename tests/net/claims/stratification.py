from tests.net.sql import VALUE

_ONE = "(SELECT estimate FROM estimates WHERE model = '{}' AND quantity LIKE '{}')"

FINDINGS = {
    "cross_validated_error": f"""
        SELECT {VALUE}, estimate AS "#% in cross", {_ONE.format("tree", "leaves")} AS "# lea",
            {_ONE.format("tree", "test_error")} AS "#% on the test",
            {_ONE.format("tree", "baseline_error")} AS "#% without a tree"
        FROM estimates WHERE quantity = 'cross_validated_error'""",
    "efficiency:*": f"""
        SELECT {VALUE}, (SELECT sum(plots)::INT FROM strata) AS "# plot", 0.1 AS "less than",
            {_ONE.format("stratified", "detections:%")} AS "should find",
            {_ONE.format("simple_random", "detections:%")} AS "random one on #"
        FROM estimates WHERE quantity LIKE 'efficiency:%'""",
}

UNCHECKED = {"The tree for .*: (parent_)?(left|line)": "They place the nodes in the drawing."}

WORDS = {
    "available": "plots known",
    "probability_from": "above",
    "probability_to": "up to",
    "simple_random": "random survey",
    "resubstitution_error": "training plots",
    "cross_validated_error": "cross-valid",
    "test_error": "test plots",
    "baseline_error": "without a tree|no tree",
    "detections:kidney_lichen": "expected detections",
}

VIEWS = {
    "shares of plots": """
        SELECT *, detections / plots AS estimate FROM occurrence""",
}
