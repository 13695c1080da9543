"""The scikit-learn estimator."""

from __future__ import annotations

import warnings
from collections.abc import Mapping
from functools import cache
from typing import Any

import numpy as np
from sklearn.base import BaseEstimator
from sklearn.exceptions import ConvergenceWarning
from sklearn.feature_selection import SelectorMixin
from sklearn.utils.validation import check_is_fitted, validate_data

from ufsbench.api.resolve import resolve
from ufsbench.core.keys import checked
from ufsbench.core.plugin import require_clusters
from ufsbench.core.problem import Problem
from ufsbench.core.ranking import order, score_features
from ufsbench.core.registry import Registry
from ufsbench.support.errors import InputError

_installed = cache(Registry)


class Selector(SelectorMixin, BaseEstimator):
    """Keep the features that an unsupervised scorer, and then a post-processor, rank highest.

    Parameters
    ----------
    base : str, Scorer subclass or function, default="lapscore"
        The scorer. A function takes X, and ``n_clusters`` and ``seed`` if it names them, and
        returns one score per column, higher being better.
    post : str, PostProcessor subclass or None, default="none"
        The post-processor.
    n_features : int, default=10
        How many features to keep. If X has fewer, all are kept, with a warning.
    n_clusters : int, default=None
        The number of clusters, for methods that need it. It is never taken from y.
    base_params, post_params : dict, default=None
        One value for each parameter that is not to have its default.
    seed : int, default=0
        The seed of methods that draw.

    Attributes
    ----------
    scores_ : ndarray of shape (n_features_in_,)
        Higher is better. Constant features have the lowest.
    ranking_ : ndarray of shape (n_features_in_,)
        Each feature's rank, 1 being the best. Equal scores go by column order.
    diagnostics_ : dict
        What the methods report, such as iterations or sample weights.
    """

    def __init__(
        self,
        base: Any = "lapscore",
        post: Any = "none",
        n_features: int = 10,
        n_clusters: int | None = None,
        base_params: Mapping[str, Any] | None = None,
        post_params: Mapping[str, Any] | None = None,
        seed: int = 0,
    ) -> None:
        self.base = base
        self.post = post
        self.n_features = n_features
        self.n_clusters = n_clusters
        self.base_params = base_params
        self.post_params = post_params
        self.seed = seed

    def fit(self, X: Any, y: Any = None) -> Selector:
        """Rank the features of X, an array, a DataFrame or a sparse matrix. y is ignored."""
        scorer = _build("base", self.base, self.base_params)
        post = _build("post", self.post, self.post_params)
        wanted, n_clusters, seed = (
            checked(key, getattr(self, key)) for key in ("n_features", "n_clusters", "seed")
        )
        require_clusters([scorer, post], n_clusters)
        X = validate_data(self, X, accept_sparse=("csr", "csc", "coo"), ensure_min_samples=2)
        problem = Problem(X, n_clusters=n_clusters, n_features=wanted, seed=seed)
        result = score_features(problem, scorer, post)
        if wanted > X.shape[1]:
            message = f"n_features={wanted}, but X has only {X.shape[1]}. All are kept."
            warnings.warn(message, stacklevel=2)
        if not result.converged:
            message = "A solver stopped short of convergence."
            warnings.warn(message, ConvergenceWarning, stacklevel=2)
        self.scores_ = result.values
        self.ranking_ = np.argsort(order(self.scores_)) + 1
        self.diagnostics_ = dict(result.diagnostics)
        return self

    def _get_support_mask(self) -> np.ndarray:
        check_is_fitted(self)
        return self.ranking_ <= self.n_features

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = True
        tags.transformer_tags.preserves_dtype = ["float64", "float32"]
        return tags


def _build(group: str, method: Any, params: Mapping[str, Any] | None) -> Any:
    entry = resolve(group, method, _installed)
    if params is not None and not isinstance(params, Mapping):
        raise InputError(f"{group}_params must be a dictionary, not {params!r}.")
    if entry is None and params:
        raise InputError("post_params is given, but no post-processor. Name one with post=.")
    return entry and entry.plugin(**(params or {}))
