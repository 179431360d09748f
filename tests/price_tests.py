"""The tally of a price test, which is what most tests of the reader look at."""

from types import SimpleNamespace

from empirics.data import Request, read_answers


def read_experiment(source, **options):
    answers = read_answers(source, Request(**options, price_test=True))
    return SimpleNamespace(**vars(answers.tally), missing=answers.missing, notes=answers.notes)
