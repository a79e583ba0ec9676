"""The pipelines among the validation data."""

import yaml


def shared_case(shared, name):
    """A case as a dict. Its paths are relative to its file, so they are made absolute."""
    text = (shared / f"cases/{name}.yaml").read_text(encoding="utf-8")
    return yaml.safe_load(text.replace("../data/", f"{shared.as_posix()}/data/"))
