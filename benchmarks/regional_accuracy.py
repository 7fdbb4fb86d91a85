"""Mean NRMSE of GEFCom2012's total over leads 1-48, from the weather's issue times.

    python benchmarks/regional_accuracy.py validation
    python benchmarks/regional_accuracy.py test

"validation" trains until March 2010 and ends before the test period: make choices there. It shows
data/models/best-combination.toml, its members, and what leaving each member out would cost.
"""

import sys
from copy import copy

import numpy as np
import pandas as pd

import wflib
from wflib.models.registry import resolve_model
from wflib.resources import bundled

PERIODS = {"validation": ("2010-03-01", "2010-06-29"), "test": ("2010-07-01", "2011-01-01")}
MEMBERS = ["boosted", "fnn, adaptive", "fnn, adaptive, direct"]


def without(combination, member):
    """The fitted combination less one member, which saves fitting the others again."""
    other = copy(combination)
    other.models_ = [model for k, model in enumerate(combination.models_) if k != member]
    other.products_ = np.delete(np.delete(combination.products_, member, 2), member, 3)
    return other


def main(period):
    dataset, (start, end) = wflib.load("gefcom2012"), PERIODS[period]
    past, origins = dataset.until(start), pd.date_range(start, end, freq="12h", inclusive="left")
    best = resolve_model(str(bundled("data", "models", "best-combination.toml")), {})
    models = {name: wflib.make_model(name) for name in ("persistence", "rpc", "fnn")}
    models["rpc, by_hour=false"] = wflib.make_model("rpc", by_hour=False)
    for model in [*models.values(), best]:
        model.fit(past, "1-48")
    models |= dict(zip(MEMBERS, best.models_, strict=True)) | {"combination": best}
    if period == "validation":
        models |= {f"without {name}": without(best, k) for k, name in enumerate(MEMBERS)}
    scores = wflib.score({name: m.predict(dataset, origins) for name, m in models.items()}, dataset)
    print(scores.ranking("boosted", "rmse", "total").round(3).to_string())


if __name__ == "__main__":
    if sys.argv[1:] not in [[name] for name in PERIODS]:
        sys.exit(__doc__)
    main(sys.argv[1])
