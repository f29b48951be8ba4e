"""CHOLMOD as a Factor's callback, through scikit-sparse 0.4 or 0.5."""

import warnings
from importlib import import_module
from typing import Any

import numpy as np

from nshyd.compiled.callbacks import Callee
from nshyd.compiled.records import Fixed
from nshyd.errors import InputError, Problem
from nshyd.linalg.factor import FACTORISE, Factor
from nshyd.linalg.symbolic import Pattern
from nshyd.linalg.vectors import zeros

_NUDGE = 1e-11  # as a share of the pivot's natural size; the next Newton step makes up for it


class CholmodFactor(Factor):
    pattern: Pattern  # of the matrix, without fill
    has_multipliers: Fixed[bool]
    reanalyses: Fixed[bool]  # at every factorisation, to measure what analysing once saves


def plan_cholmod(pattern: Pattern, has_multipliers: bool, reanalyses: bool) -> Factor:
    """Return a factor that holds only the matrix, and hands all work to CHOLMOD."""
    size = len(pattern.first)
    return CholmodFactor(
        size=size,
        matrix=zeros(size + len(pattern.row)),
        x=zeros(size + 1),
        is_external=True,
        external=Cholmod(),
        pattern=pattern,
        has_multipliers=has_multipliers,
        reanalyses=reanalyses,
    )


class Cholmod(Callee):
    """CHOLMOD's own analysis and factor. Each copy of a Factor starts a new one."""

    def __init__(self) -> None:
        self._library = _import_library()
        self._is_old = hasattr(self._library, "analyze")
        self._triangle: Any = None
        self._analysed: Any = None
        self._is_current = self._is_factorised = False

    def forget(self) -> None:
        self._is_current = False

    def __call__(self, factor: CholmodFactor, task: int) -> None:
        if not factor.size:
            return
        # A copy may begin by solving with the matrix that it got.
        if task == FACTORISE or not self._is_current:
            self._load(factor)
            if factor.reanalyses or self._analysed is None:
                self._analysed = self._analyse(factor.has_multipliers)
            self._is_factorised = self._factorise() or self._factorise_nudged()
            self._is_current = True
        if task != FACTORISE:
            x = factor.x[: factor.size]
            x[:] = self._solve(x) if self._is_factorised else np.nan  # which ends the step as not converged

    def _load(self, factor: CholmodFactor) -> None:
        if self._triangle is None:
            from scipy.sparse import csc_array, csc_matrix

            pattern, diagonal = factor.pattern, np.arange(factor.size)
            self._order = np.insert(factor.size + np.arange(len(pattern.row)), pattern.first, diagonal)
            start = np.append(pattern.first + diagonal, len(self._order)).astype(np.int32)
            parts = (np.zeros(len(self._order)), np.insert(pattern.row, pattern.first, diagonal), start)
            self._triangle = (csc_matrix if self._is_old else csc_array)(parts, shape=(factor.size,) * 2)
        factor.matrix.take(self._order, out=self._triangle.data, mode="clip")

    def _analyse(self, has_multipliers: bool) -> Any:
        # Only the simplicial LDLᵀ takes negative pivots, and only our order keeps them from being zero.
        mode, order = ("simplicial", "natural") if has_multipliers else ("auto", "amd")
        if self._is_old:
            return self._library.analyze(self._triangle, mode=mode, ordering_method=order)
        return self._library.CholeskyFactor(self._triangle, lower=True, supernodal_mode=mode, order=order)

    def _factorise(self) -> bool:
        try:
            if self._is_old:
                self._analysed.cholesky_inplace(self._triangle)
            else:
                self._analysed.factorize(self._triangle, ldl=not self._analysed.is_super)
        except self._library.CholmodNotPositiveDefiniteError:
            return False
        return True

    def _factorise_nudged(self) -> bool:
        """Stand in for the built-in pivot guard: two held switches in series cancel a pivot to zero."""
        diagonal = self._triangle.diagonal()
        with np.errstate(all="ignore"):
            eliminated = self._triangle.power(2) @ np.where(diagonal > 0, 1 / diagonal, 0)
        self._triangle.data[self._triangle.indptr[:-1]] += _NUDGE * np.where(
            diagonal < 0, -eliminated, diagonal
        )
        return self._factorise()

    def _solve(self, x: Any) -> Any:
        try:
            return self._analysed.solve_A(x) if self._is_old else self._analysed.solve(x)
        except self._library.CholmodNotPositiveDefiniteError:
            return np.nan


def _import_library() -> Any:
    try:
        library = import_module("sksparse.cholmod")
    except ImportError as error:
        cause = f"the linear solver cholmod needs scikit-sparse ({error})"
        fix = "install nshyd's extra `cholmod`, or use the linear solver builtin"
        raise InputError(Problem(cause, fix=fix)) from error
    # Multipliers are scaled far from 1 on purpose, and each step is judged by its true residual.
    warnings.filterwarnings("ignore", "Matrix is nearly singular", module=__name__)
    return library
