"""What a stage does between its estimator and its tables: levels, weights and areas."""

import pytest

from tests.net.sql import YEAR, over_sites

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("net")]

NARROWEST = 1.8
"""95% limits lie 1.96 standard errors from the estimate, or further; 90% limits, 1.64."""
CUT_OFF = {"closed_models", "dynamics", "group_comparisons", "place_comparisons", "two_group"}
CUT_OFF |= {"year_correlations", "richness_doubled"}
"""One limit is often cut off, by the species found or by a bound, so the further one counts."""
OF_ANOTHER_QUANTITY = {"detectability"}
"""Its limits are the species found over those of richness, whatever its own standard error."""


def test_intervals_are_as_wide_as_95_per_cent_ones(published):
    narrow = {}
    for study in (None, *published.config["studies"]):
        for table in published.tables(study).keys() - {"findings", "region_summary"}:
            columns = {
                row["column_name"] for row in published.rows(f"DESCRIBE {table}", study=study)
            }
            if {"quantity", "se", "lower", "upper"} <= columns:
                reach = "(upper - lower) / 2"
                if table in CUT_OFF:
                    reach = "greatest(upper - estimate, estimate - lower)"
                rows = published.rows(
                    f"""SELECT quantity, median({reach} / se) AS z FROM {table}
                    WHERE status = 'ok' AND se > 1e-9 AND lower NOT IN (0, estimate) AND upper != 1
                    GROUP BY quantity HAVING count(*) >= 5 AND z < {NARROWEST}""",
                    study=study,
                )
                rows = [row for row in rows if row["quantity"] not in OF_ANOTHER_QUANTITY]
                narrow |= {(study, table, row["quantity"]): row["z"] for row in rows}
    assert narrow == {}


def test_a_combined_index_weighs_its_regions(analysis_named):
    gallery = analysis_named("gallery")
    rows = gallery.rows(
        """
        SELECT species, year, any_value(combined.estimate) AS found, count(DISTINCT weight) AS n,
            weighted_avg(own.estimate, weight) AS expected
        FROM population_indices own JOIN population_models USING (region, species)
        JOIN combined_indices combined USING (species, year, quantity)
        WHERE region IN ('ND', 'WI') AND quantity = 'index' AND combined.status = 'ok'
        GROUP BY species, year HAVING count(own.estimate) = 2
        """
    )
    assert {row["n"] for row in rows} == {2}, "the regions must differ in weight"
    assert [row["found"] for row in rows] == pytest.approx([row["expected"] for row in rows], 1e-3)


def test_a_density_is_the_total_over_the_area_searched(analysis_named):
    rows = analysis_named("lines").rows(
        """
        SELECT max(estimate) FILTER (quantity = 'density') AS density,
            max(estimate) FILTER (quantity = 'total') / any_value(hectares) AS expected
        FROM abundance JOIN (
            SELECT region, sum(length) * 200 / 10000 AS hectares FROM sites GROUP BY region
        ) USING (region) GROUP BY region, species
        """
    )
    assert len(rows) == 4
    assert [row["density"] for row in rows] == pytest.approx([row["expected"] for row in rows])


def test_periods_run_forwards(published):
    periods = [name for name, keys in published.tables().items() if "year_from" in keys]
    for table in (*periods, "findings"):
        assert not published.rows(f"FROM {table} WHERE year_from > year_to LIMIT 1"), table


def test_each_site_counts_once_in_a_mean_of_richness(analysis_named):
    gallery = analysis_named("gallery")
    by_site = over_sites(f"SELECT *, {YEAR} FROM richness_doubled")
    rows = gallery.rows(
        f"""
        SELECT [means.naive, means.estimate, means.n_sites] AS found, n_rows / means.n_sites AS n,
            [own.naive, own.estimate, own.n_sites] AS expected
        FROM richness_means means JOIN {by_site} own USING (region, species_group)
        WHERE quantity = 'doubled_effort'
        """
    )
    assert any(row["n"] % 1 for row in rows), "the sites must differ in their numbers of surveys"
    for row in rows:
        assert row["found"] == pytest.approx(row["expected"])
