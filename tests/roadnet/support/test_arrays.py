import numpy as np

from roadnet.support.arrays import subtree_sums


def test_subtree_sums_by_hand():
    parents = np.array([-9999, 0, 1, 1, 3, -9999])
    assert subtree_sums(np.array([1.0, 2, 4, 8, 16, 32]), parents).tolist() == [31, 30, 4, 24, 16, 32]
