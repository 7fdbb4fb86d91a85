"""Scores as plain text."""

import pandas as pd

from wflib.data.checks import TOTAL
from wflib.evaluate import Scores
from wflib.evaluate.scoring import METRICS


def score_report(scores: Scores) -> str:
    """The first model's scores, and its gain over the second if there is one."""
    model, *reference = scores.models
    table = scores.table().loc[model]
    sites = list(scores.errors.indexes["site"])
    headings = {metric: scores.label(metric).partition(" (")[0] for metric in METRICS}
    headings |= {"bias": "bias", "kurtosis": "kurtosis"}
    parts = [
        f"{model} on {scores.provenance.dataset}. Errors are observed - forecast, in "
        f"{scores.unit}. {scores.provenance.caveat}".strip()
    ]
    groups: dict[str, str | None] = {"Mean of the sites": None} if sites != [TOTAL] else {}
    is_the_one_site = len(sites) == 2 and table.loc[sites[0]].equals(table.loc[sites[1]])
    groups |= {"The total": TOTAL} if TOTAL in sites and not is_the_one_site else {}
    for title, site in groups.items():
        rows = table.loc[[sites[k] for k in scores.site_positions(site)]]
        parts.append(_text(f"{title}, by lead (h)", _means(rows, "lead").rename(columns=headings)))
        if reference:
            gains = pd.concat(
                {headings[m]: _gains(scores, reference[0], m, site) for m in ("mae", "rmse")},
                axis=1,
            )
            parts.append(_text(f"{title}: improvement over {reference[0]} (%)", gains))
    by_site = _means(table, "site").drop(index="all").rename(columns=headings)
    parts.append(_text("Mean of the leads, by site", by_site))
    parts.append(_text("Cases, the total's included", scores.cases))
    return "\n\n".join([*parts, *scores.cautions])


def _means(rows: pd.DataFrame, by: str) -> pd.DataFrame:
    how = dict.fromkeys(METRICS, "mean") | {"cases": "sum"}
    means = rows.groupby(by, sort=False).agg(how)
    return pd.concat([means, means.agg(how).to_frame("all").T]).astype({"cases": int})


def _gains(scores: Scores, reference: str, metric: str, site: str | None) -> pd.DataFrame:
    """The improvement, its 95% interval and Diebold and Mariano's p-value."""
    model = scores.models[0]
    gains = scores.improvement(reference, metric, site).loc[model]
    overall = scores.ranking(reference, metric, site).loc[[model], gains.columns]
    gains = pd.concat([gains, overall.set_axis(["all"])])
    gains["p_value"] = [f"{p:.3f}" if not p < 0.001 else "<0.001" for p in gains["p_value"]]
    return gains.set_axis(["gain", "2.5%", "97.5%", "p"], axis=1)


def _text(title: str, table: pd.DataFrame) -> str:
    labels = [f"{label:.4g}" if isinstance(label, float) else label for label in table.index]
    return f"{title}\n{table.set_axis(labels).to_string(float_format='{:z.2f}'.format, na_rep='-')}"
