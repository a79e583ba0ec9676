"""Checking settings against a model, with messages for people."""

from pathlib import Path
from typing import Annotated, Any, TypeVar, get_args

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, ValidationError, ValidationInfo

from landfactor.errors import LandfactorError, suggestion


class Settings(BaseModel):
    model_config = ConfigDict(
        extra="forbid", frozen=True, allow_inf_nan=False, coerce_numbers_to_str=True, defer_build=True
    )


Model = TypeVar("Model", bound=BaseModel)


def is_url(path: str) -> bool:
    return "://" in path


def absolute(path: str, folder: Path) -> str:
    if is_url(path):
        return path
    return str((folder / Path(path.replace("\\", "/")).expanduser()).resolve())


def _beside_the_file(path: str, info: ValidationInfo) -> str:
    return absolute(path, (info.context or {}).get("folder", Path()))


def _as_text(path: Any) -> Any:
    return str(path) if isinstance(path, Path) else path


FilePath = Annotated[str, BeforeValidator(_as_text), AfterValidator(_beside_the_file)]


def _models_in(annotation: Any) -> list[type[BaseModel]]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return [annotation]
    return [model for part in get_args(annotation) for model in _models_in(part)]


def _keys_at(model: type[BaseModel], location: tuple[Any, ...]) -> list[str]:
    for step in location:
        if step in model.model_fields:
            model = next(iter(_models_in(model.model_fields[step].annotation)), model)
    return list(model.model_fields)


def _describe(model: type[BaseModel], error: Any) -> str:
    if error["type"] == "invalid_key":
        return "is no key. Write numbers with a decimal point: inside {...} a comma starts the next key."
    if error["type"] == "extra_forbidden":
        known = _keys_at(model, error["loc"][:-1])
        comma = ' Inside {...}, a name with a comma needs quotes, as in "forest, used".' * (error["input"] is None)
        return "unknown key. " + (suggestion(error["loc"][-1], known) if known else "Remove it.") + comma
    if error["type"] == "missing":
        return "is missing. Add it."
    if error["type"] == "value_error":
        return str(error["ctx"]["error"])
    if error["type"] in ("model_type", "dict_type"):
        return f"found {str(error['input'])[:60]!r}, expected keys with values, as in {{key: value}}."
    return f"found {str(error['input'])[:60]!r}. {error['msg'].replace('Input should', 'It should')}."


def parse(model: type[Model], content: Any, where: str = "", folder: Path = Path()) -> Model:
    """`content` as a `model`; `where` starts each key's name, and paths are relative to `folder`."""
    try:
        return model.model_validate(content, context={"folder": folder})
    except ValidationError as failure:
        problems = []
        for error in failure.errors():
            key = ".".join(str(step) for step in (where, *error["loc"]) if step != "")
            problems.append(f"{key}: {_describe(model, error)}" if key else _describe(model, error))
        raise LandfactorError(*problems) from None


def require_version(content: dict[Any, Any], newest: int, path: Path) -> None:
    version = content.get("version", 1)
    if str(version) not in map(str, range(1, newest + 1)):
        raise LandfactorError(
            f"{path}: has format version {version}, and this release reads up to {newest}. Upgrade landfactor."
        )
