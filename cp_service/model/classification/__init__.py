"""Records to each class's score."""

__all__ = ["classifiers", "estimator", "knn", "references", "svm"]
