"""Our own value of each number that does not reproduce, so that a known gap hides no new fault."""

PINNED: dict[str, dict[str, float]] = {
    "CAPTURE, snowshoe_hare": {"criterion of its model": 0.0139237},
    "CAPTURE, cottontail": {
        "Mbh N": 76,
        "Mbh SE": 0.961325,
        "Mbh lower": 76,
        "Mbh upper": 76,
        "Mbh profile upper": 82.3332,
    },
    "CAPTURE, deermouse_esg": {"Mt SE": 0.633737, "criterion of its model": 0.787439},
    "CAPTURE, meadow_vole_robust:p1": {"Mt SE": 0.617778},
    "CAPTURE, kanha_tigers": {"criterion of its model": 0.969551},
    "CAPTURE, meadow_vole_robust:p3": {"Mtb profile upper": 15897.6},
    "iNEXT 3.0.2, spiders, Logged": {"SE of q = 2, at iNEXT's default coverage": 0.842238},
    "iNEXT 3.0.2, ants, h50m": {
        "q = 2, asymptotic": 51.096741,
        "SE of q = 2, at iNEXT's default size": 0.80156,
    },
    "iNEXT 3.0.2, ants, h1070m": {"q = 2, asymptotic": 42.480386},
    "iNEXT 3.0.2, ants, h1500m": {"SE of q = 0, at iNEXT's default coverage": 9.78229},
    "popbio 2.8, Kendall's method, woodpecker adult": {"joint limit low.var": 0},
    "Boulinier et al. (1998), WI": {
        "correlation of richness": 0.395939,
        "routes run in 1970 and 1990": 55,
        "share of Mh chosen": 0.5,
    },
    "Boulinier et al. (1998), ND": {
        "correlation of richness": 0.644386,
        "routes run in 1970 and 1990": 19,
        "share of Mh chosen": 0.45,
    },
    "Boulinier et al. (1998), AZ": {
        "correlation of richness": 0.777578,
        "routes run in 1970 and 1990": 6,
        "share of Mh chosen": 0.184211,
    },
    "Nichols et al. 1998, Table 3 (Maryland 25)": {
        "SE of shared_from": 9.28441,
        "SE of shared_to": 5.0309,
        "SE of extinction": 0.10043,
        "SE of turnover": 0.0549764,
        "SE of colonists": 9.70874,
        "equal detectability, P": 0.210014,
    },
    "Nichols et al. 1998, Table 4 (Wisconsin 1)": {
        "SE of shared_from": 4.68368,
        "SE of shared_to": 5.12424,
        "SE of extinction": 0.0526079,
        "SE of turnover": 0.0638384,
    },
    "unmarked, chorus frog const": {"detection (Intercept), upper limit": -1.56639},
    "unmarked, chorus frog rn": {"log-likelihood": -128.15},
    "CAPTURE, bbs_maryland_2001_frequencies": {"jackknife": 85.1289},
    "CAPTURE, bci_tree_counts": {"jackknife": 242.539},
    "Mao and Colwell (2005), bootstrap of the beetles, 200 draws": {
        "share with a rate near 0": 0.36
    },
    **{
        f"unmarked pcount, bbs wood thrush NB with K = {cut_off}": {
            "log-likelihood": -305.651,
            "birds a route": float("inf"),
        }
        for cut_off in (107, 200, 400, 1000)
    },
    "Exact integrals, scrub jay hazard (unmarked gives 7 billion birds a hectare)": {
        "log-likelihood": -447.502
    },
    "A second program's spatial term, ovenbird": {"log-likelihood": -589.289},
    "A second program's cross-validation, blocks": {
        "BLPW ~elevation_z + I(elevation_z^2) + s(easting, northing)": -180.070
    },
}
