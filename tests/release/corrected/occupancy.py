from tests.release.corrections import Correction

FIRST = ("7b82ecd",)

CORRECTED = [
    Correction(
        "occupancy_richness",
        "new.upper IS NULL AND new.status != 'ok'",
        ("upper", "status"),
        "A sum that is only a lower bound had an upper limit.",
        FIRST,
    ),
    Correction(
        "shared_occupancy",
        "old.model = 'average' AND (old.lower IS NULL OR old.upper IS NULL)",
        ("lower", "upper"),
        "An average of models lost its best model's limits.",
        FIRST,
    ),
    *(
        Correction(
            table,
            "new.status = 'uneven_detection'",
            ("status", "note"),
            "A dynamic fit that invents extinction was not flagged.",
            FIRST,
        )
        for table in (
            "occupancy",
            "occupancy_coefficients",
            "occupancy_models",
            "occupancy_sites",
            "occupancy_richness",
        )
    ),
]
