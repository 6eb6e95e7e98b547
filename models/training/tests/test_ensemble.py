"""The ensemble's own parts, on made-up numbers."""

import numpy as np
import torch
from sklearn.ensemble import HistGradientBoostingClassifier

from sepcast_training.ensemble.ace_features import ELECTRON_RISE
from sepcast_training.ensemble.calendar import Calendar, StormLabels
from sepcast_training.ensemble.levels import (
    CANDIDATE_LEVELS,
    YearOfFalseAlarms,
    level_from_other_years,
)
from sepcast_training.ensemble.members import fit_ace
from sepcast_training.learning.trees import Trees, in_thousandths


def test_trees_as_tensors_give_what_scikit_learn_does():
    features = torch.randn(3000, 6, generator=torch.Generator().manual_seed(0)).double()
    observed = features[:, 0] * features[:, 1] + features[:, 2].abs() > 1
    fitted = HistGradientBoostingClassifier(max_iter=30, max_depth=5).fit(
        in_thousandths(features), observed
    )
    as_tensors = torch.jit.script(Trees(fitted))(features)
    np.testing.assert_allclose(
        as_tensors, fitted.decision_function(in_thousandths(features)), atol=1e-12
    )


def made_up_calendar(rows=6000):
    """Two years, with a storm after each thousandth row."""
    minutes = 5 * np.arange(rows) + np.datetime64("2001-12-21", "m").astype(np.int64)
    years = minutes.astype("datetime64[m]").astype("datetime64[Y]").astype(int) + 1970
    to_storm = 5 * (1000 - np.arange(rows) % 1000)
    features = torch.randn(rows, 76, generator=torch.Generator().manual_seed(0))
    features[:, ELECTRON_RISE] += torch.tensor(4.0 * (to_storm <= 360))
    always = np.ones(rows, bool)
    labels = StormLabels(calm=always, minutes_to_storm=to_storm, onsets=minutes[1000::1000])
    return Calendar(minutes, years, features, has_electrons=always, labels=labels)


def test_a_run_is_a_hit_only_if_it_lasts_until_the_start():
    raised = np.zeros(6000, bool)
    raised[980:1000] = raised[1900:1950] = True
    scores = made_up_calendar().score(raised, 2001)
    assert (scores.leads.tolist(), scores.false_alarms) == ([95, 0, 0], 1)


def test_aces_trees_learn_that_storms_follow_rising_electrons():
    calendar = made_up_calendar()
    trees = fit_ace(calendar, held_out=calendar.years == 2002, effort=0.5).trees
    unseen = calendar.years == 2002
    chance = trees(calendar.features[unseen]).sigmoid().numpy()
    storm_came = calendar.labels.minutes_to_storm[unseen] <= 360
    assert chance[storm_came].mean() > 3 * chance[~storm_came].mean()


def test_a_year_left_out_has_no_part_in_the_fit():
    calendar = made_up_calendar()
    left_out, probe = calendar.years == 2002, calendar.features[:1000].clone()
    before = fit_ace(calendar, left_out, 0.1).trees(probe)
    with_every_year = fit_ace(calendar, np.zeros_like(left_out), 0.1).trees(probe)
    calendar.features[left_out] *= -1
    assert torch.equal(before, fit_ace(calendar, left_out, 0.1).trees(probe))
    assert not torch.equal(before, with_every_year)


def test_a_years_own_false_alarms_do_not_move_its_level():
    def one_false_alarm_below(safe_level):
        by_level = {level: int(level < safe_level) for level in CANDIDATE_LEVELS}
        return YearOfFalseAlarms(by_level, budget=0)

    years = {2001: one_false_alarm_below(0.3), 2002: one_false_alarm_below(0.7)}
    assert level_from_other_years(years, left_out=()) == 0.7
    assert level_from_other_years(years, left_out=(2001,)) == 0.7
    assert level_from_other_years(years, left_out=(2002,)) == 0.3
