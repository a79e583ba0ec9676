"""A user's text in a CSV file that a spreadsheet splits at semicolons or tabs."""

import csv
import io
import random

import pandas as pd

from landfactor.files import as_text, csv_text, from_text


def test_no_cell_starts_a_formula_at_any_separator_and_the_text_comes_back():
    rng = random.Random(0)
    names = ["x;=1+1;", *("".join(rng.choices("x;\t\n'\"=@", k=6)) for _ in range(2000))]
    assert [from_text(as_text(name)) for name in names] == names
    for name in names:
        text = csv_text(pd.DataFrame({"indicator": ["soc"], "location": [name]}))
        for separator in ",;\t":
            cells = [cell for row in csv.reader(io.StringIO(text), delimiter=separator) for cell in row]
            assert not any(cell.startswith(("=", "@")) for cell in cells), name
