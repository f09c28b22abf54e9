"""Cross-validation that does not leak."""

from .crossvalidation import Candidate, evaluate
from .folds import SCHEMES
from .results import Evaluation, Result
from .verdict import verdict

__all__ = ["SCHEMES", "Candidate", "Evaluation", "Result", "evaluate", "verdict"]
