"""Says in plain words whether a model beats chance."""

from .results import Evaluation

ALPHA = 0.05

_PLURALS = {"person": "people", "session": "sessions", "run": "files", "stretch": "stretches"}


def verdict(evaluation: Evaluation) -> tuple[bool, str]:
    """Judges the first candidate by balanced accuracy, with the permutation test if it can reach 0.05."""
    found, kind = evaluation.summary(evaluation.results[0]), evaluation.units.kind
    score, chance = found["balanced_accuracy"], 1 / len(evaluation.classes)
    figure = f"balanced accuracy is {score:.1%}, where chance is {chance:.1%}"
    units = _PLURALS.get(kind, "trials")
    if found["chance_p"] is None:
        lacking = f"and a class has only one of these {units}, so the model may have learnt to know that"
        if evaluation.units.fewest(evaluation.codes) > 1 and evaluation.by != "contiguous":
            lacking = f"and folds by {evaluation.by} test on the {units} that they train on"
        basis = f"labels belong to whole {units}" if kind != "trial" else "the epochs overlap"
        return False, (
            f"It cannot be told whether the model beats chance: {figure}, but {basis}, {lacking}. "
            f"Record two or more {units} of each class, and test on those that it was not trained on."
        )
    p = found["permutation_p"] if found["permutations"] + 1 >= 1 / ALPHA else found["chance_p"]
    low, high = found["intervals"]["balanced_accuracy"]
    count = len(evaluation.codes) if kind == "trial" else evaluation.units.ids.max() + 1
    significance = "p < 0.001" if p < 0.001 else f"p = {p:.3f}"
    evidence = f"{figure} (95% interval {low:.1%} to {high:.1%}; {significance}; {count:,} {units})"
    if p <= ALPHA and score > chance:
        average = " on average" if len(evaluation.people) > 1 else ""
        return True, f"The model beats chance{average}: {evidence}."
    return False, (
        f"The model does not beat chance: {evidence}. "
        f"Check the electrodes and the markers' timing, or record more {units}."
    )
