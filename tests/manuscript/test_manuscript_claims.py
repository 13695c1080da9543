"""What the text claims: the preparation, whose methods are whose, and what shaped the author's."""

from dataclasses import replace

import numpy as np
import pytest
from papers import numbers_of, outcome_of, paper_of, registry, setup_of
from report_records import across_tasks, data, draws, record
from scipy.stats import wilcoxon

from ufsbench.core.keys import choices_of
from ufsbench.manuscript import tables
from ufsbench.manuscript.preparation import preparation
from ufsbench.report.analysis.facts import PluginFacts
from ufsbench.results.history import EarlierVersion

GAINS = [0.01, 0.02, 0.03, -0.04, 0.05, 0.06, 0.07]


def from_origin(run, **origins):
    steps = {group: replace(getattr(run, group), origin=text) for group, text in origins.items()}
    return replace(run, **steps)


def test_the_setup_states_each_catalogue_sets_own_preparation():
    names = ("armstrong", "authorship", "cbmc", "mice_protein", "yale")
    text = setup_of(paper_of([record(name, "mine", 0.5) for name in names]))[0].replace("{}", "")
    for sentence in (
        "armstrong: log2 taken.",
        "authorship: counts weighted by tf-idf.",
        "cbmc: counts log-normalised; a fixed draw of 2,000 from 8,617 rows.",
        "protein: missing values filled with the feature's mean; columns z-scored.",
        "values of yale as they come",
    ):
        assert sentence in text


def test_the_setup_says_if_the_rows_were_shuffled_and_who_used_the_batches():
    plain = record("yale", "mine", 0.5)
    other = replace(
        plain,
        data=replace(plain.data, row_order="shuffled"),
        metrics=plain.metrics | {"batch_share": plain.metrics["acc"]},
    )
    facts = PluginFacts(uses_batches={"mine"})
    for run, is_said in ((plain, False), (other, True)):
        text = setup_of(paper_of([run], facts=facts))[0]
        assert ("random order" in text) == ("batches are used" in text) == is_said


def test_every_built_in_data_set_and_scaling_has_a_record_of_its_preparation():
    unknown = preparation(data("x"), {"name": "no_such_set"}, registry())
    assert unknown
    for name in registry().names("data set"):
        assert preparation(data(name), {"name": name}, registry()) != unknown, name
    assert "z-scored" in preparation(data("blobs"), {"name": "blobs"}, registry())[0]
    scalings = [data("x", scale=scale) for scale in choices_of("data.scale")]
    steps = [step for x in scalings for step in preparation(x, {"path": "x"}, registry())]
    assert len(steps) == len(scalings) - 1
    assert not any(step.startswith("scaled by") for step in steps)


@pytest.mark.parametrize(
    ("keys", "said"),
    [
        ({"label": "type", "sep": "tab", "skip": ["none"], "max_rows": 80}, []),
        ({"max_rows": "50"}, ["sample of 50 rows"]),
        ({"max_rows": 80, "missing": "drop"}, ["at most 80 rows", "missing value left out"]),
        ({"missing_codes": [-999], "missing": "median"}, ["-999 read as missing", "median"]),
        ({"matrix": "raw", "drop": ["a", "b"], "skip": "2-4"}, ["raw", "a and b", "rows 2-4"]),
    ],
)
def test_a_files_keys_are_stated_if_they_change_values_or_rows(keys, said):
    steps = preparation(data("musk"), {"path": "musk.csv", **keys}, registry())
    assert len(steps) == len(said)
    assert all(words in step for words, step in zip(said, steps, strict=True))


def post_processed():
    """Mine and Re are of one file. Re adds the ``GAINS`` to Base, which is someone else's."""
    records = []
    for index, gain in enumerate(GAINS):
        where = f"d{index}"
        records += [
            from_origin(record(where, "mine", 0.6), base="/home/mine.py"),
            from_origin(record(where, "base", 0.7), base="theirs 1.0"),
            from_origin(record(where, "base", 0.7 + gain, post="re"), post="/home/mine.py"),
            *draws(where, [0.1]),
        ]
    return records


@pytest.mark.parametrize("baselines", [None, ["base", "base+re"]])
def test_the_authors_other_plugin_is_no_baseline_but_is_not_hidden(baselines):
    paper = paper_of(post_processed(), baselines=baselines)
    assert r"70.0\% for the best baseline, base." in outcome_of(paper)
    assert r"base+re is best, at 72.9\%" in outcome_of(paper)
    assert "We compare mine with base and random rankings." in setup_of(paper)[0]


def test_the_authors_scorer_is_no_baseline_for_their_post_processor():
    paper = paper_of(post_processed(), "re", baselines=["mine"])
    assert "baseline" not in outcome_of(paper) + setup_of(paper)[0]
    assert paper_of(post_processed(), "re").related == ["mine"]


@pytest.mark.parametrize("baselines", [None, []])
def test_a_post_processors_gain_is_over_its_scorer_even_if_that_is_not_shown(baselines):
    paper = paper_of(post_processed(), "re", baselines=baselines)
    (line,) = numbers_of(tables.gain_table(paper))
    assert float(line["Gain"]) == pytest.approx(np.mean(GAINS))
    assert float(line["Scorer alone"]) == pytest.approx(0.7)
    assert float(line["p"]) == pytest.approx(wilcoxon(GAINS).pvalue)
    assert "+2.9 points for base+re" in outcome_of(paper)


def improved(met, **facts):
    """Mine leads on d0 to d2 and trails on d3 to d5. Three earlier versions ``met`` some data."""
    records = []
    for index in range(6):
        where, value = f"d{index}", 0.9 if index < 3 else 0.4
        records += [record(where, "mine", value), record(where, "other", 0.5), *draws(where, [0.1])]
    history = [EarlierVersion(code, means={name: {} for name in met}) for code in "abc"]
    return paper_of(records, facts=PluginFacts(**facts).with_histories({"mine": history}))


def test_both_results_of_an_improved_method_are_given():
    paper = improved(["d0", "d1", "d2"])
    everywhere, unseen = outcome_of(paper).split("4 versions")
    assert r"On 6 data sets, the average ACC of mine is 65.0\%" in everywhere
    assert r"On 3 data sets, the average ACC of mine is 40.0\%" in unseen
    assert ("1st of 2" in everywhere, "2nd of 2" in unseen) == (True, True)
    lines = numbers_of(tables.rank_table(paper, paper.unshaped))
    assert [line["W/T/L"] for line in lines] == ["0/0/3", "", "3/0/0"]


@pytest.mark.parametrize(
    ("met", "said"),
    [([f"d{i}" for i in range(6)], "no other data confirms"), (["x"], "No earlier version met")],
)
def test_a_history_is_told_and_labels_are_never_said_to_have_played_no_part(met, said):
    paper = improved(met)
    assert said in outcome_of(paper)
    assert "4 versions of mine" in setup_of(paper)[0]
    parts = [
        tables.score_table(paper, paper.main, paper.lead, "acc"),
        tables.rank_table(paper, paper.lead),
        tables.overall_table(paper),
    ]
    for text in [setup_of(paper)[0], *(part.latex for part in parts)]:
        assert "Labels had a part in developing mine" in text
        assert "No labels" not in text
        assert "without labels" not in text


def test_the_edition_and_a_file_of_results_are_named():
    paper = improved([], shipped={"other"}, edition="2031-7", from_file={"mine"})
    setup = setup_of(paper)[0].replace("{}", "")
    assert "edition 2031-7" in setup
    table = tables.score_table(paper, paper.main, paper.lead, "acc").latex
    assert all("not recomputed" in text for text in (setup, outcome_of(paper), table))


def test_the_overall_place_and_the_other_tasks_tests():
    """Mine is behind under cluster, and under the other tasks ahead by the ``GAINS``."""
    values = np.full((7, 3, len(GAINS)), 0.5)
    values[:, 0] += GAINS
    values[0, 0], values[:, 2] = 0.4, 0.1
    paper = paper_of(across_tasks(values, ["mine", "other"], [f"d{i}" for i in range(len(GAINS))]))
    first = numbers_of(tables.overall_table(paper))[0]
    assert (first["method"], first["place"], first["place_low"]) == ("mine", "1", "1")
    assert float(first["rank"]) == pytest.approx((2 + 4 * 8 / 7) / 5)
    assert "mine is 1st of 2 methods (95\\% interval: 1st to" in outcome_of(paper)

    lines = numbers_of(tables.task_tests_table(paper, paper.other_tables["holdout"]))
    (line,) = (n for n in lines if (n["metric"], n["against"]) == ("explained", "other"))
    assert (line["wins"], line["losses"]) == ("6", "1")
    assert float(line["p"]) == pytest.approx(wilcoxon(GAINS).pvalue)
    assert line["corrected over"] == "the 2 comparisons of mine by holdout explained"
    assert outcome_of(paper).count("(p =") == outcome_of(paper).count("comparisons of mine") == 3
