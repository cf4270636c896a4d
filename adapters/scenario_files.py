"""Scenarios from a file, as the arguments of ``what_if``."""

import json
import re
import tomllib
from pathlib import Path
from typing import Annotated, Any

from pydantic import BaseModel, BeforeValidator, ConfigDict, StrictInt, ValidationError

from ..engine.errors import CreditstreamError
from ..engine.event_fields import Date, Number
from ..engine.events import describe

_SIZE = re.compile(r"([+-]?(?:[0-9]+\.?[0-9]*|\.[0-9]+))\s*(bps?|%)?", re.IGNORECASE)
_LARGEST_BARE = 0.2


def size_of(text: str) -> float:
    """A shift such as 50bp, -0.5% or 0.005, as a decimal. Raises ``ValueError``."""
    match = _SIZE.fullmatch(text.strip())
    if not match:
        raise ValueError(f"{text!r:.60} is not a size such as 50bp, -0.5% or 0.005")
    size, unit = float(match[1]), match[2]
    if not unit and abs(size) > _LARGEST_BARE:
        raise ValueError(f"give {text} a unit, as {text}bp or {text}%")
    return size / (100 if unit == "%" else 1e4 if unit else 1)


def action_of(text: str) -> int | str:
    """A number of notches, or else a rating."""
    return int(text) if re.fullmatch(r"[+-]?[0-9]{1,9}", text) else text


def _size(value: Any) -> float:
    return size_of(
        format(value, ".12f").rstrip("0").rstrip(".") if type(value) is float else str(value)
    )


def _sizes(value: Any) -> Any:
    return (
        {key: _size(one) for key, one in value.items()} if isinstance(value, dict) else _size(value)
    )


def _action(value: Any) -> int | str:
    if type(value) not in (int, str):
        raise ValueError(f"{value!r:.60} is neither a whole number of notches nor a rating")
    return action_of(str(value))


_Actions = dict[str, Annotated[StrictInt | str, BeforeValidator(_action)]]


class _Scenario(BaseModel):
    model_config = ConfigDict(extra="forbid")

    name: str | None = None
    downgrade: _Actions = {}
    downgrade_sector: _Actions = {}
    curve_shift: Annotated[float, BeforeValidator(_size)] = 0.0
    spread_shift: Annotated[float | dict[str, float], BeforeValidator(_sizes)] = 0.0
    replay: tuple[Date, Date] | None = None
    horizon: Number | None = None
    portfolio: str | None = None


def read_scenarios(path: str | Path) -> dict[str, dict[str, Any]]:
    """By name, the arguments of ``what_if`` for each scenario in a TOML or JSON file.

    The file is one scenario, named after it, or a list of them under ``scenario``, each with a
    ``name``. Sizes may have units, as in ``"50bp"``.
    """
    path = Path(path)
    content = _load(path)
    if isinstance(content, dict):
        content = content["scenario"] if content.keys() == {"scenario"} else content
    listed, found = content if isinstance(content, list) else [content], {}
    for number, given in enumerate(listed, 1):
        label = f"{path.stem} {number}" if len(listed) > 1 else path.stem
        where = f"{path}, scenario {number}" if len(listed) > 1 else path
        if not isinstance(given, dict):
            raise CreditstreamError(
                f"{where}: a scenario is a table, such as {{curve_shift = 0.01}}"
            )
        try:
            arguments = _Scenario.model_validate(given).model_dump(exclude_unset=True)
        except ValidationError as error:
            fields = ", ".join(_Scenario.model_fields)
            raise CreditstreamError(f"{where}: {describe(error)} (fields: {fields})") from None
        if (name := arguments.pop("name", None) or label) in found:
            raise CreditstreamError(f"{path}: two scenarios are named {name!r}")
        found[name] = arguments
    if not (found and all(found.values())):
        raise CreditstreamError(f"{path} has an empty scenario")
    return found


def _load(path: Path) -> Any:
    try:
        text = path.read_text(encoding="utf-8-sig")
    except OSError as error:
        raise CreditstreamError(f"{path}: {error.strerror}") from None
    except UnicodeDecodeError:
        raise CreditstreamError(f"{path} is not UTF-8 text") from None
    is_json = path.suffix.lower() == ".json" or re.match(r"\s*(\[\s*)?\{", text)
    try:
        return json.loads(text) if is_json else tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise CreditstreamError(
            f"{path} is not valid {'JSON' if is_json else 'TOML'}: {error}"
        ) from None
