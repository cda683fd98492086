"""The kinds of value in a recipe, and how forgivingly each is read."""

import datetime as dt
import re
import reprlib
import sys
from collections.abc import Callable, Iterable
from typing import Annotated, Any, TypeVar

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, model_validator

from atlas._support.errors import listing, suggestion


class UnknownKey(ValueError):
    def __init__(self, keys: dict[str, str]) -> None:
        super().__init__(", ".join(keys))
        self.hints = keys


def one_of(choices: Iterable[str]) -> Callable[[Any], str]:
    def check(value: Any) -> str:
        word = str(value).strip().lower()
        if word not in choices:
            raise ValueError(f"'{value}' is not known. {suggestion(word, choices)}")
        return word

    return check


def choice(*choices: str) -> BeforeValidator:
    return BeforeValidator(one_of(choices))


def _folder_name(name: str) -> str:
    if re.search(r'[/\\:*?"<>|#%\x00-\x1f]|^[.\s]|[.\s]$|^$', name) or len(name) > 100:
        raise ValueError(
            f"{name!r} can't name a folder. Leave out / \\ : * ? \" < > | # % and outer dots and "
            "spaces"
        )
    return name


def is_dataset(value: Any) -> bool:
    """Whether a value is an xarray Dataset or DataArray, told without importing xarray."""
    xarray = sys.modules.get("xarray")
    return xarray is not None and isinstance(value, xarray.Dataset | xarray.DataArray)


def as_list(value: Any) -> Any:
    return value if isinstance(value, list | tuple) else [value]


def _rising(pair: tuple[float, float]) -> tuple[float, float]:
    if not 0 <= pair[0] < pair[1]:
        raise ValueError("give two heights in m, the lower one first")
    return pair


def _number(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError("should be a number")
    return value.replace(",", ".").replace("−", "-") if isinstance(value, str) else value


def _text(value: Any) -> Any:
    return str(value) if isinstance(value, int | float | dt.date) else value


Number = Annotated[float, BeforeValidator(_number), Field(allow_inf_nan=False)]
Positive = Annotated[Number, Field(gt=0)]
Amount = Annotated[Number, Field(ge=0)]
Item = TypeVar("Item")
OneOrMore = Annotated[list[Item], BeforeValidator(as_list), Field(min_length=1)]
Text = Annotated[str, BeforeValidator(_text)]
FolderName = Annotated[Text, AfterValidator(_folder_name)]
Heights = Annotated[tuple[Number, Number], AfterValidator(_rising)]


def tidy_key(key: Any) -> str:
    """A user's key as the schema spells it: in lower case, with _ for - and for spaces."""
    return re.sub(r"[- ]", "_", str(key).strip().lower())


class Section(BaseModel):
    """A part of a recipe. Its keys may be in any letter case, and an empty value is the default."""

    model_config = ConfigDict(frozen=True, extra="forbid", defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _tidy_keys(cls, given: Any) -> Any:
        if isinstance(given, cls):
            return given
        if not isinstance(given, dict):
            keys = listing(cls.model_fields, most=6)
            raise ValueError(f"should hold `key: value` pairs ({keys}), not {reprlib.repr(given)}")
        tidy = {tidy_key(key): value for key, value in given.items()}
        known = cls.model_fields
        if unknown := [key for key in tidy if key not in known]:
            raise UnknownKey({key: suggestion(key, known) for key in unknown})
        if len(tidy) < len(given):
            raise ValueError("a key is given twice, in different letter case")
        return {key: value for key, value in tidy.items() if value is not None}


def shorthand(key: str) -> BeforeValidator:
    """A validator that lets a section be given by the value of its main `key` alone."""
    return BeforeValidator(lambda value: {key: value} if isinstance(value, str | list) else value)
