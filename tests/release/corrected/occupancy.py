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
        "old.model = 'average'",
        ("lower", "upper"),
        "An average of models could lose its best model's limits. They now come from the models' "
        "weighted tail areas, which moves those of every average.",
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
