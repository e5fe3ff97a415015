"""`forest`: the random forest of Rahman et al. (2019), kept as plain arrays."""

import numpy as np
from numpy.typing import NDArray
from sklearn.ensemble import RandomForestClassifier

from coughsure.cp_service.model.classification.estimator import Classifier, weighted_fields
from coughsure.cp_service.model.classification.references import Arrays
from coughsure.features.descriptors import Records
from coughsure.features.samples import Floats
from coughsure.features.support.errors import CoughsureError

_TIE_BREAK = 1e-5


class Forest(Classifier):
    """scikit-learn grows the trees on the summaries. A score is its `predict_proba`.

    Votes often tie, and a tie raises a p-value. Up to 0.00001 is therefore taken off for the
    distance from the class's mean.

    The nodes of all trees share one numbering. A leaf is its own child on both sides.
    """

    def __init__(self, *, trees: int = 100, depth: int = 20, seed: int = 0) -> None:
        self.trees = trees
        self.depth = depth
        self.seed = seed

    def _fit(self, X: Records, targets: NDArray[np.intp]) -> None:
        (field,) = weighted_fields(X, {"summary": 1})
        forest = RandomForestClassifier(self.trees, max_depth=self.depth, random_state=self.seed)
        trees = [grown.tree_ for grown in forest.fit(X[field], targets).estimators_]
        sizes = [tree.node_count for tree in trees]
        roots = np.cumsum([0, *sizes[:-1]])
        children = np.vstack([np.column_stack([t.children_left, t.children_right]) for t in trees])
        leaves = children[:, 0] < 0
        children += roots.repeat(sizes)[:, None]
        children[leaves] = np.flatnonzero(leaves)[:, None]
        means = [X[field][targets == target].mean(axis=0) for target in range(len(self.classes_))]
        self.restore(
            {
                "roots": roots.astype(np.int32),
                "children": children.astype(np.int32),
                "features": np.concatenate([t.feature for t in trees]).clip(0).astype(np.int32),
                "thresholds": np.concatenate([tree.threshold for tree in trees]),
                "shares": np.vstack([t.value[t.children_left < 0, 0] for t in trees]).astype("f4"),
                "means": np.array(means),
                "deviations": X[field].std(axis=0).clip(1e-6),
            }
        )

    def _score(self, X: Records) -> Floats:
        offsets = (X["summary"] - mean for mean in self.arrays_["means"].astype(float))
        distances = np.column_stack(
            [np.abs(offset / self.arrays_["deviations"]).mean(axis=1) for offset in offsets]
        )
        return self._votes(X) - _TIE_BREAK * distances / (1 + distances)

    def _votes(self, X: Records) -> Floats:
        kept, rows = self.arrays_, np.arange(len(X))[:, None]
        nodes = np.tile(kept["roots"], (len(X), 1))
        while not self.leaves_[nodes].all():
            right = X["summary"][rows, kept["features"][nodes]] > kept["thresholds"][nodes]
            nodes = kept["children"][nodes, right.astype(int)]
        return kept["shares"][self.leaf_numbers_[nodes]].mean(axis=1, dtype=float)

    def to_arrays(self) -> Arrays:
        return self.arrays_

    def restore(self, arrays: Arrays) -> None:
        children = arrays["children"]
        nodes = np.arange(len(children))[:, None]
        leaves = (children == nodes).all(axis=1)
        # Every step then leads to a later node, so every walk ends at a leaf.
        onward = ((children > nodes) & (children < len(nodes))).all(axis=1)
        if (
            not (leaves | onward).all()
            or not arrays["features"].shape == arrays["thresholds"].shape == leaves.shape
            or arrays["shares"].shape != (leaves.sum(), len(self.classes_))
        ):
            raise CoughsureError("the forest is damaged: its nodes do not form trees")
        self.arrays_, self.leaves_, self.leaf_numbers_ = arrays, leaves, leaves.cumsum() - 1
