from tests.release.corrections import Correction

_TREND = "old.stage IN ('population_trends', 'combined_trends') AND old.quantity = 'trend'"
_TOTALS_THAT_DIFFER = """
    SELECT [estimate, lower, upper] FROM (
        FROM today.population_trends UNION ALL BY NAME FROM today.combined_trends)
    WHERE quantity = 'total_trend' AND total_differs"""

CORRECTED = [
    Correction(
        "findings",
        f"""{_TREND} AND old.verdict = 'cannot_tell' AND (
            (new.verdict = 'increase' AND new.lower > 0)
            OR (new.verdict = 'decrease' AND new.upper < 0))""",
        ("verdict",),
        "A species' verdict follows the interval that is printed beside it.",
        ("4937f20",),
    ),
    Correction(
        "findings",
        f"{_TREND} AND [new.estimate, new.lower, new.upper] IN ({_TOTALS_THAT_DIFFER})",
        ("estimate", "se", "lower", "upper"),
        "The typical site passed for the population, also where the total differs from it.",
        ("4937f20",),
    ),
    Correction(
        "findings",
        """old.stage = 'occupancy' AND old.quantity = 'occupancy'
            AND old.status IN ('ok', 'boundary') AND new.status = 'uneven_detection'""",
        ("status",),
        "A finding had no warning where its model fails the check for uneven detection.",
        ("4937f20",),
    ),
]
