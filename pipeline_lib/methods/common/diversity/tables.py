"""The shape of a table of dissimilarities."""

from pipeline_lib.warehouse.schema import (
    Column,
    Table,
    estimates_table,
    failure,
    share,
    warning,
)

NO_COUNTS = {
    "no_counts": failure(
        "This needs numbers of individuals. The survey has a count that is not whole or "
        "was not made, or the region has no count above 1. `data: incidence` needs none."
    ),
}

ONE_UNIT = {
    "one_unit": warning("A survey has one unit only, so what it missed cannot be estimated.")
}


def dissimilarity_table(
    name: str, between: str, keys: tuple[Column, ...], of_years: bool = False
) -> Table:
    return estimates_table(
        name,
        f"How unlike the communities of {between} are, from 0 (the same) to 1 (no species "
        "shared). There are no intervals for single pairs.",
        keys,
        {
            "sorensen": share(
                "The species found in only one survey, over the two lists' lengths.",
                label="Sørensen",
            ),
            "jaccard": share(
                "The species found in only one survey, over those found in either.", label="Jaccard"
            ),
            "bray_curtis": share(
                "The summed differences in each species' individuals (for incidence, its units), "
                "over the two surveys' totals.",
                label="Bray-Curtis",
            ),
            "chao_sorensen": share(
                "Sørensen's index on the shares of the individuals (or occurrences) that are of "
                "shared species, allowing for shared species that were missed (Chao et al. 2005).",
                label="Chao-Sørensen",
            ),
            "chao_jaccard": share("The same in Jaccard's form.", label="Chao-Jaccard"),
        },
        {
            "no_detections": warning("A survey found no species."),
            "boundary": warning(
                "Missed species could account for all the difference between the lists."
            ),
            **ONE_UNIT,
            **NO_COUNTS,
        },
        summarised=of_years,
        year_pairs=of_years,
    )
