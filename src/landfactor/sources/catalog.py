"""Catalogs: YAML files of named input entries."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from landfactor.config.objects import with_data_apart
from landfactor.config.schema import absolute, parse, require_version
from landfactor.config.yamlfile import read_yaml
from landfactor.errors import LandfactorError, suggestion
from landfactor.parameters import shipped
from landfactor.sources.entry import Entry, as_list
from landfactor.sources.legends import is_table

VERSION = 1
_WHERE_FROM = ("path", "url", "checksum", "download", "overview", "expect")


def find_shipped(name: str, kind: str, folder: Path) -> Path:
    """A file of the user's, or else the shipped pipeline or catalog of that name."""
    path = Path(absolute(name, folder))
    known = {file.stem: file for file in sorted(shipped(f"{kind}s").glob("*.yaml"))}
    if path.is_file():
        return path
    if name in known:
        return known[name]
    if path.is_dir():
        raise LandfactorError(f"{path}: is a folder. Give a {kind} file, which ends in .yaml.")
    hint = (
        "Check the path."
        if path.suffix or "/" in name
        else f"It is no shipped {kind} either. {suggestion(name, known)}"
    )
    raise LandfactorError(f"{path}: there is no such {kind} file. {hint}")


def _anchored(content: Any, folder: Path) -> Any:
    """An entry with its paths made absolute, so that it can be merged with one from another folder."""
    content = with_data_apart(content)
    if not isinstance(content, dict):
        return content
    content = dict(content)
    if content.get("path") is not None:
        paths = as_list(content["path"])
        content["path"] = [absolute(str(path), folder) if isinstance(path, str | Path) else path for path in paths]
    if isinstance(content.get("classes"), str | Path) and is_table(str(content["classes"])):
        content["classes"] = absolute(str(content["classes"]), folder)
    if isinstance(content.get("stations"), dict):
        content["stations"] = _anchored(content["stations"], folder)
        if len(content["stations"].get("path") or ()) == 1:
            content["stations"]["path"] = content["stations"]["path"][0]
    return content


@dataclass(frozen=True)
class Catalog:
    path: Path | None = None
    entries: dict[str, Any] = field(default_factory=dict)

    @classmethod
    def load(cls, name: str, folder: Path) -> "Catalog":
        path = find_shipped(name, "catalog", folder)
        content = read_yaml(path)
        require_version(content, VERSION, path)
        return cls(path, {str(key): entry for key, entry in content.items() if key != "version"})

    def _named(self, name: str, where: str) -> dict[str, Any]:
        if self.path is None:
            raise LandfactorError(
                f'{where}: "{name}" would be an entry of a catalog, but there is no catalog. '
                f"For a file, write {{path: {name}}}."
            )
        if not isinstance(self.entries.get(name), dict):
            raise LandfactorError(f'{where}: {self.path.name} has no entry "{name}". {suggestion(name, self.entries)}')
        return _anchored(self.entries[name], self.path.parent)

    def _expanded(self, content: Any, where: str, folder: Path) -> Any:
        content = _anchored({"use": content} if isinstance(content, str) else content, folder)
        if isinstance(content, dict) and "use" in content:
            named = self._named(str(content.pop("use")), where)
            folder = folder if "shares" in content or self.path is None else self.path.parent
            if "path" in content or "data" in content:  # the user's own copy stands in for the download
                named = {key: value for key, value in named.items() if key not in _WHERE_FROM}
            content = named | content
        if isinstance(content, dict) and isinstance(content.get("shares"), dict) and ".shares." not in where:
            shares = content["shares"].items()
            content["shares"] = {key: self._expanded(part, f"{where}.shares.{key}", folder) for key, part in shares}
        return content

    def entry(self, content: Any, where: str, folder: Path) -> Entry:
        """An entry written out, the name of one here, or `use: name` with keys to override."""
        return parse(Entry, self._expanded(content, where, folder), where, folder)
