import numpy as np
import pytest
from scipy.cluster.hierarchy import linkage
from scipy.spatial.distance import pdist, squareform

from seisledger.science.correlation.clustering import Clustering, families_of, leaf_order

POINTS = np.random.default_rng(3).normal(size=(14, 5))
CUTS = "cophenetic", "mojena", "variance"


@pytest.mark.parametrize("method", ["single", "complete", "average", "median", "centroid", "ward"])
def test_merges_are_scipys(method):
    power = 2 if method in ("median", "centroid", "ward") else 1
    merges = Clustering(linkage=method).merges(squareform(pdist(POINTS)) ** power)
    theirs = linkage(pdist(POINTS), method)
    assert [sorted(merge[:2]) for merge in merges] == [sorted(row[:2]) for row in theirs]
    assert [merge.distance for merge in merges] == pytest.approx(theirs[:, 2] ** power)
    assert sorted(leaf_order(merges)) == list(range(14))


def test_general_weights_give_the_weighted_mean():
    merges = Clustering(linkage="general", weights=(0.5, 0.5, 0, 0)).merges(squareform(pdist(POINTS)))
    assert [merge.distance for merge in merges] == pytest.approx(linkage(pdist(POINTS), "weighted")[:, 2])


def families(labels, within, between, **parameters):
    same = np.equal.outer(labels, labels)
    jitter = squareform(np.random.default_rng(0).uniform(0, 0.03, len(labels) * (len(labels) - 1) // 2))
    distances = (np.where(same, 1 - within, 1 - between) + jitter) * (1 - np.eye(len(labels)))
    clustering = Clustering(**parameters)
    merges = clustering.merges(distances)
    return families_of(merges, clustering.threshold(distances, merges))


@pytest.mark.parametrize("cut", CUTS)
def test_each_rule_parts_families_that_the_bounds_alone_would_join(cut):
    found = families([0, 1, 0, 1, 0, 1, 0, 2, 2], 0.85, 0.6, cut=cut)
    assert found == [[0, 2, 4, 6], [1, 3, 5], [7, 8]]


@pytest.mark.parametrize("cut", CUTS)
def test_twins_are_never_parted_nor_strangers_joined(cut):
    assert families([0] * 5, 0.97, 0, cut=cut) == [[0, 1, 2, 3, 4]]
    assert families([0, 1, 2], 1, 0.3, cut=cut) == [[0], [1], [2]]
    assert families([0, 0], 0.75, 0, cut=cut) == [[0, 1]]
    assert cut == "mojena" or families([0] * 6, 0.75, 0, cut=cut) == [[0, 1, 2, 3, 4, 5]]
    assert families([0, 0], 0.75, 0, cut=cut, join_above=0.8, part_below=0.8) == [[0], [1]]
