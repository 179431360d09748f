"""`ranking.csv` and `ranking.tex`, as a study leaves them in its folder."""

import re
import shutil
import subprocess

import pandas as pd
import pytest
from support import write

from empirics import Family, Study, ranking, ranking_latex, run_study, write_report
from empirics.studies._ranking_latex import _estimate

SMALL = Study(families=["uniform"], summaries=["mean"])
LABELS = ["a_b & 50%", r"[x] \input{y} $#^~", "<*>|--`"]
DRAWN = Study(
    families=[Family(name="random-discrete", label=LABELS[0], draws=200, parameters={"atoms": 3})],
    summaries=["mean"],
    mechanisms=[{"name": "1-level", "label": label} for label in LABELS] + ["inf-level"],
)


def rows(folder):
    lines = (folder / "ranking.tex").read_text("utf-8").splitlines()
    return [line.removesuffix(r" \\").split(" & ") for line in lines if line.endswith(r"\\")]


def test_the_files_hold_the_ranking_and_outlast_the_report(tmp_path):
    table = run_study(SMALL, out=tmp_path)
    write_report(tmp_path)
    stored = pd.read_csv(tmp_path / "ranking.csv")
    pd.testing.assert_frame_equal(stored, ranking(table), check_dtype=False)
    # For uniform buyers the price 1 − √0.5 earns 4p(1 − p) = 0.828 of the best.
    assert rows(tmp_path)[2] == ["1-level", "0.828", "0.828", "0.828", r"0\%"]
    assert rows(tmp_path)[3] == ["2-level", *[r"\textbf{0.905}"] * 2, "0.905", r"100\%"]


@pytest.mark.parametrize(
    ("error", "text"),
    [
        (0.031, "0.77 (0.03)"),
        (0.0096, "0.77 (0.01)"),
        (0.0024, "0.765 (0.002)"),
        (1e-9, "0.7654 (0.0001)"),
        (0, "0.765"),
        (float("nan"), "0.77 (--)"),
    ],
)
def test_digits_end_at_the_first_of_the_error(error, text):
    assert _estimate(0.76543, error, is_best=False) == text


def test_labels_stay_text_and_equals_are_all_marked(tmp_path):
    run_study(DRAWN, out=tmp_path)
    _, heading, *body = rows(tmp_path)
    assert r"a\_b \& 50\%, mean (200 markets)" in heading[0]
    assert [len(row) for row in body] == [5] * 4
    assert ["textbf" in row[1] for row in body] == [True, True, True, False]
    assert all(re.search(r"\(0\.0\d+\)$", row[1]) for row in body)
    assert not any(r"\input" in row[0] or row[0].startswith("[") for row in body)


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("pdflatex"), reason="TeX is not a dependency")
def test_the_table_compiles_within_one_column(tmp_path):
    run_study(DRAWN, out=tmp_path)
    page = r"""\documentclass[twocolumn]{article}\usepackage{booktabs}\begin{document}
    \begin{table}\input{ranking}\end{table}\end{document}"""
    arguments = ["pdflatex", "-halt-on-error", write(tmp_path, {"page.tex": page}).name]
    done = subprocess.run(arguments, cwd=tmp_path, input="", capture_output=True, text=True)
    assert done.returncode == 0, done.stdout
    assert "Overfull" not in done.stdout


def test_a_study_in_which_every_row_fails_has_a_ranking_without_numbers(tmp_path):
    with pytest.warns(match="failed"):
        run_study(SMALL.model_copy(update={"mechanisms": [lambda known: 1 / 0]}), out=tmp_path)
    assert rows(tmp_path)[2][1:] == ["--"] * 4


def test_an_edited_ranking_stays(tmp_path):
    run_study(SMALL, out=tmp_path)
    mine = write(tmp_path, {"ranking.tex": "retouched"})
    with pytest.warns(match=r"ranking\.tex is your own or was edited"):
        run_study(SMALL.model_copy(update={"mechanisms": [1]}), out=tmp_path)
    assert mine.read_text() == "retouched"
    assert len(pd.read_csv(tmp_path / "ranking.csv")) == 1


def test_a_table_says_what_it_pools_and_can_keep_it_apart(tmp_path):
    family = Family(name="uniform", cost=[0, 0.1])
    wrong = {"name": "mean", "bias": [0, 0.1]}
    table = run_study(Study(families=[family], summaries=[wrong], mechanisms=[1]), out=tmp_path)
    assert ranking_latex(table) == (tmp_path / "ranking.tex").read_text("utf-8")
    assert "2 markets; all values of cost; each averaged over bias" in rows(tmp_path)[1][0]
    write(tmp_path, {"ranking.tex": ranking_latex(table, by=["cost", "bias"])})
    assert "cost = 0.1, bias = 0 (1 market)" in rows(tmp_path)[5][0]
    assert [row[3] for row in rows(tmp_path)[2::2]] == [f"{ratio:.3f}" for ratio in table.ratio]
