"""Surveys pooled by the visits that they had, which is what makes the fits fast."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from pipeline_lib.estimators.arrays import Bools, Floats, Ints
from pipeline_lib.estimators.grouping import distinct_rows, sum_by
from pipeline_lib.estimators.hierarchical.design import Predictor
from pipeline_lib.estimators.links import softplus


@dataclass(frozen=True)
class VisitPatterns:
    """The distinct sets of visits, by their covariates. Like visits of one are pooled into a cell.

    With constant detection a pattern is a number of visits, whatever the number of sites.
    """

    detection: Predictor
    of_survey: Ints
    """The pattern of each survey."""
    example: Ints
    """Per pattern, one of its surveys."""
    cell: Ints
    """Surveys by visits."""
    visits: Floats
    """Patterns by cells: the number of visits."""
    row: Ints
    """Patterns by cells: the row of `detection`."""

    @classmethod
    def of(cls, detection: Predictor, apart: Ints) -> Self:
        """Surveys with different values of `apart` are never of one pattern."""
        order = np.argsort(-detection.index, axis=1, kind="stable")
        ordered = np.take_along_axis(detection.index, order, axis=1)
        example, of_survey = distinct_rows(np.column_stack([apart, ordered]))
        opens_cell = (np.diff(ordered, axis=1, prepend=-2) != 0) & (ordered >= 0)
        place = np.cumsum(opens_cell, axis=1) - 1
        cell = np.empty_like(place)
        np.put_along_axis(cell, order, place, axis=1)
        shape = len(example), int(place.max()) + 1
        visits, row = np.zeros(shape), np.zeros(shape, dtype=np.int64)
        patterns, columns = np.nonzero(ordered[example] >= 0)
        cells = patterns, place[example][patterns, columns]
        np.add.at(visits, cells, 1)
        row[cells] = ordered[example][patterns, columns]
        return cls(detection, of_survey, example, cell, visits, row)

    @cached_property
    def design(self) -> Floats:
        """Patterns by cells by coordinates."""
        return self.detection.rows[self.row]

    def misses(self, eta: Floats) -> tuple[Floats, Floats]:
        """From the logits of detection (points by rows): log P(missed on every visit) as points
        by patterns, and detection as points by patterns by cells."""
        minus_log_miss = softplus(eta)
        log_unseen = -(minus_log_miss[:, self.row] * self.visits).sum(axis=2)
        return log_unseen, np.exp(eta - minus_log_miss)[:, self.row]

    def expected_hits(self, occupied: Floats, p: Floats) -> Floats:
        """Points by rows of detection, from each pattern's occupied surveys and `misses`' p."""
        by_cell = (occupied[:, :, None] * p * self.visits).reshape(len(p), -1)
        return sum_by(by_cell, self.row.ravel(), len(self.detection.rows))

    def detection_sums(self, found: Bools) -> tuple[Floats, Floats]:
        """Per species, the covariates and the offsets summed over its detections."""
        hits = self.detection.sum_by_row(found)
        return hits @ self.detection.rows, hits @ self.detection.offset
