"""Which of a comparison's conclusions survive other assumptions, and which input matters most."""

import numpy as np
import pandas as pd
from scipy import stats

from ..config.uncertainty import INPUTS
from ..intervals import LEVEL

_KEYS = ["measure", "group"]


def robustness(differences: pd.DataFrame, draws: pd.DataFrame) -> pd.DataFrame:
    """`lowest`, `highest`, `survives` and `matters_most`, by measure and group."""
    wide = draws.pivot(index=_KEYS, columns="draw", values="difference")
    factors = draws.groupby("draw")[list(INPUTS)].first()
    usual = differences.set_index(_KEYS)
    wide = wide.reindex(usual.index)
    lowest, highest = wide.min(axis=1), wide.max(axis=1)
    # With one seed there is no interval, and the difference itself gives the sign.
    low, high = (usual[end].fillna(usual["difference"]) for end in ("low", "high"))
    return pd.DataFrame(
        {
            "lowest": lowest,
            "highest": highest,
            "survives": ((low > 0) & (lowest > 0)) | ((high < 0) & (highest < 0)),
            "matters_most": [strongest_input(factors, row) for _, row in wide.iterrows()],
        }
    )


def strongest_input(factors: pd.DataFrame, effects: pd.Series) -> str:
    """The input whose range moves the effect most, or nothing if chance may explain them all.

    The effect is regressed on the logs of the factors, each scaled to the same spread.
    """
    effects = effects.dropna()
    logs = np.log(factors.loc[effects.index])
    logs = logs.loc[:, logs.std() > 1e-9]
    spare = len(effects) - logs.shape[1] - 1
    if logs.empty or spare < 1 or not effects.std() > 0:
        return ""
    scaled, centred = ((logs - logs.mean()) / logs.std()).to_numpy(), effects - effects.mean()
    inverse = np.linalg.pinv(scaled.T @ scaled)
    slopes = inverse @ scaled.T @ centred.to_numpy()
    errors = np.sqrt(((centred - scaled @ slopes) ** 2).sum() / spare * np.diag(inverse))
    best = int(np.abs(slopes).argmax())
    # The largest of several slopes is picked, so each is tested at a share of the level.
    limit = stats.t.ppf(1 - (1 - LEVEL) / 2 / len(slopes), spare)
    return str(logs.columns[best]) if abs(slopes[best]) > limit * errors[best] else ""
