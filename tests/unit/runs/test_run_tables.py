"""Writing a run's tables, and the quicker ways of reading them back."""

import numpy as np
import pandas as pd

from landfactor.files import write_csv
from landfactor.runs import folder

NAMES = ["ALL", "=1+1", "-3", 'a "TALL", tree', "NA", "Åland", "ALL"]


def test_equal_texts_are_spelled_alike_and_numbers_keep_nine_digits(tmp_path):
    texts = pd.Series(["=a", "".join(["=", "a"]), None, "b,c"], dtype=object)
    write_csv(
        pd.DataFrame({"text": texts, "value": [1 / 3, np.nan, 1e-20, 2.0], "count": range(4)}), tmp_path / "a.csv"
    )
    expected = "text,value,count\n'=a,0.333333333,0\n'=a,,1\n,1e-20,2\n\"b,c\",2,3\n"
    assert (tmp_path / "a.csv").read_bytes().decode() == expected


def test_some_columns_or_some_lines_are_those_of_the_whole(tmp_path, monkeypatch):
    monkeypatch.setattr(folder, "BYTES_AT_ONCE", 7)
    monkeypatch.setattr(folder, "ROWS_AT_ONCE", 3)
    write_csv(pd.DataFrame({"location": NAMES, "unit": "kg", "value": np.arange(7.0)}), tmp_path / "a.csv")
    some_columns = pd.concat(folder.read_in_chunks(tmp_path / "a.csv", [], only=["location", "value", "remark"]))
    assert some_columns.to_dict("list") == {"location": NAMES, "value": list(range(7))}
    some_lines = pd.concat(folder.read_in_chunks(tmp_path / "a.csv", [], lines_with="ALL"))
    assert some_lines.value.tolist() == [0, 3, 6]
