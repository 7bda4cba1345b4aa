from tests.release.corrections import Correction

_TREND = "old.stage IN ('population_trends', 'combined_trends')"

CORRECTED = [
    Correction(
        "findings",
        f"{_TREND} AND old.estimate IS NULL AND new.estimate IS NULL",
        ("unit", "margin"),
        "A trend without an estimate has no unit and no margin.",
    ),
    Correction(
        "findings",
        f"""{_TREND} AND old.quantity = 'trend' AND old.verdict = 'cannot_tell' AND (
            (new.verdict = 'increase' AND new.lower > 0)
            OR (new.verdict = 'decrease' AND new.upper < 0))""",
        ("verdict",),
        "A species' verdict follows the interval that is printed beside it.",
    ),
    Correction(
        "findings",
        f"{_TREND} AND old.quantity = 'trend' AND new.title ILIKE '%total%'",
        ("estimate", "se", "lower", "upper", "verdict"),
        "Where the total and the typical site differ, the total leads.",
    ),
    Correction(
        "findings",
        "old.stage = 'occupancy' AND old.status = 'ok' AND new.status = 'uneven_detection'",
        ("status",),
        "A finding takes the warning of the check of its fit.",
    ),
    Correction(
        "findings",
        "old.stage = 'abundance' AND old.quantity = 'total' AND new.stage IS NULL "
        "AND old.lower < try_cast(regexp_extract(old.text, 'add up to ([0-9]+)', 1) AS INT)",
        ("*",),
        "A total with a lower limit below the count gives way to the number present.",
    ),
]
