"""Several named sources, and the file that lists them."""

import pkgutil
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, ClassVar

import yaml

from infochain.arrays import Floats
from infochain.errors import InputError, check_count, check_number, listing
from infochain.inputs.files import PathLike, as_path, decode, read_bytes
from infochain.inputs.tables.likelihood import read_likelihood
from infochain.planning.studies.study import Study
from infochain.runtime.signatures import get_parameters
from infochain.theory.questions import Question
from infochain.theory.scenarios import Scenarios
from infochain.theory.sources import (
    AccuracySource,
    AnySource,
    CapacitySource,
    LinearSource,
    SaturatingSource,
    SourceTraits,
)

_KINDS: dict[str, Callable[..., AnySource]] = {
    "accuracy": AccuracySource,
    "capacity": CapacitySource,
    "linear": LinearSource,
    "saturating": SaturatingSource,
    "likelihood": read_likelihood,
    "study": Study,
}


@dataclass(frozen=True, eq=False)
class Panel(AnySource):
    """Sources that can be asked one after another, each once. Their errors are independent given the scenario.

    Args:
        sources: by name, each with its own `price` and `knows`.
        budget: the most that any path of the plan may cost.
        questions: the most that any path may ask.
        answers: by name, the most answers that a question to that source may have. For an accuracy source it is 2
            unless it is given here.
        given: by name, the one question that this source is to be asked, as `Given` takes it.

    >>> from infochain import AccuracySource, acquire, farmer
    >>> experts = {name: AccuracySource(accuracy=0.9, knows=[name], price=300) for name in ("wheat", "beets")}
    >>> acquire(farmer(), Panel(experts, questions=1)).interview.tree.source
    'beets'
    """

    sources: Mapping[str, AnySource]
    budget: float | None = field(default=None, kw_only=True)
    questions: int | None = field(default=None, kw_only=True)
    answers: Mapping[str, int] = field(default_factory=dict, kw_only=True)
    given: Mapping[str, str | Sequence[str]] = field(default_factory=dict, kw_only=True)
    traits: ClassVar[SourceTraits] = SourceTraits(plan="interview")

    __eq__ = object.__eq__
    __hash__ = object.__hash__

    def __post_init__(self) -> None:
        if self.price is not None or self.knows is not None:
            raise InputError("A panel has no price or knows of its own. Give them to each of its sources.")
        if not isinstance(self.sources, Mapping) or not self.sources:
            raise InputError("A panel needs at least one source, each under its name.")
        if self.budget is not None:
            check_number("source.budget", self.budget, 0)
        if self.questions is not None:
            check_count("source.questions", self.questions, 0)
        for name in (*self.answers, *self.given):
            if name not in self.sources:
                raise InputError(f"The panel has no source {name!r}. It has: {listing(self.sources)}.")
        for name, source in self.sources.items():
            with about_member(name):
                self._check_member(name, source)

    def _check_member(self, name: str, source: AnySource) -> None:
        if not isinstance(source, AnySource) or source.traits.plan == "interview":
            raise InputError(f"it must be a single source, but is {source!r}.")
        if isinstance(source, Study) and (source.size is None or name in self.given):
            raise InputError("a study in a panel needs its size, and takes no question.")
        if name in self.answers:
            check_count("answers", self.answers[name], 2)
            if source.traits.fixed or source.traits.plan or name in self.given:
                raise InputError("it has no question to choose, so leave out its answers.")

    def __str__(self) -> str:
        return f"a panel of {listing(self.sources)}"

    def likelihood(self, question: Question, scenarios: Scenarios) -> Floats:
        raise InputError("Each of a panel's sources has a likelihood of its own. Pass the panel to acquire.")


@contextmanager
def about_member(name: object) -> Iterator[None]:
    """Let a refusal say which source it is about."""
    try:
        yield
    except InputError as error:
        raise InputError(f"The panel's source {name!r}: {str(error).replace('source.', '')}") from None


def read_panel(
    file: PathLike | Mapping[str, Any], *, budget: float | None = None, questions: int | None = None
) -> Panel:
    """A panel from a YAML file, or from a dict like it, in which each source's name leads its `kind` and settings.

    A kind is accuracy, capacity, linear, saturating, likelihood, study, or a class as in `module.Class`. An entry may
    add `answers` or `question`. Files are found from the folder of the panel's file.
    """
    if isinstance(file, Mapping):
        panel = _panel(file, Path())
    else:
        path = as_path(file)
        text = decode(read_bytes(path), path)
        try:
            panel = _panel(_parsed(text), path.parent)
        except InputError as error:
            raise InputError(f"{path}: {error}") from None
    return replace(panel, budget=budget, questions=questions)


class _Loader(yaml.SafeLoader):
    """Keeps keys and names as they are written, refuses a repeated key, and reads 1e3 as a number."""

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> dict[Any, Any]:
        own = [key.value for key, _ in node.value]
        for place, (key, value) in enumerate(node.value):
            if key.value in own[:place]:
                raise InputError(f"line {key.start_mark.line + 1}: {key.value!r} is there twice.")
            names = value.value if key.value in ("knows", "measures") and isinstance(value.value, list) else []
            for each in (key, *names):
                if isinstance(each, yaml.ScalarNode) and each.value != "<<":
                    each.tag = "tag:yaml.org,2002:str"
        return super().construct_mapping(node, deep)


_Loader.add_implicit_resolver(
    "tag:yaml.org,2002:float", re.compile(r"^[-+]?(\d+\.?\d*|\.\d+)[eE][-+]?\d+$"), list("-+.0123456789")
)


def _parsed(text: str) -> object:
    try:
        return yaml.load(text, _Loader)
    except yaml.YAMLError as error:
        mark = getattr(error, "problem_mark", None)
        place = f"line {mark.line + 1}: " if mark else ""
        raise InputError(f"{place}this is not YAML: {getattr(error, 'problem', None) or error}.") from None


def _panel(entries: object, folder: Path) -> Panel:
    example = "as in `analyst: {kind: accuracy, accuracy: 0.8, price: 10}`"
    if not isinstance(entries, Mapping) or not entries:
        raise InputError(f"A panel lists its sources by name, {example}.")
    sources = {}
    for name, entry in entries.items():
        if not isinstance(entry, Mapping):
            hint = f" Give source.{name} on the command line." * (name in ("budget", "questions"))
            raise InputError(f"{name!r} must have a source's settings, {example}.{hint}")
        with about_member(name):
            sources[name] = _source(dict(entry), folder)
    answers, given = (
        {name: entry[key] for name, entry in entries.items() if entry.get(key) is not None}
        for key in ("answers", "question")
    )
    return Panel(sources, answers=answers, given=given)


def _source(entry: dict[str, Any], folder: Path) -> AnySource:
    kind = entry.pop("kind", None) or entry.pop("_target_", None)
    settings = {key: value for key, value in entry.items() if key not in ("answers", "question")}
    build = _builder(kind)
    for key in ("table", "simulate"):
        if isinstance(settings.get(key), str) and kind in _KINDS:
            settings[key] = str(folder / as_path(settings[key]))
    taken = get_parameters(build)
    # A user's source with a constructor of its own takes the keys of all sources too.
    shared: dict[str, Any] = {key: settings.pop(key) for key in ("knows", "price") if key in settings.keys() - taken}
    if all(each.kind != each.VAR_KEYWORD for each in taken.values()):
        for key in settings.keys() - taken:
            raise InputError(f"it has no setting {key!r}. It has: {listing([*taken, 'answers', 'question'])}.")
    needed = [key for key, each in taken.items() if each.default is each.empty and each.kind != each.VAR_KEYWORD]
    for key in (*needed, *(key for key in ("accuracy", "capacity") if key in taken and kind in _KINDS)):
        if key not in settings:
            raise InputError(f"it needs its {key}.")
    source = build(**settings)
    if not isinstance(source, AnySource):
        raise InputError(f"{kind} is not a source.")
    vars(source).update(shared)
    AnySource.__post_init__(source)
    return source


def _builder(kind: object) -> Callable[..., Any]:
    if isinstance(kind, str) and "." in kind:
        try:
            found = pkgutil.resolve_name(kind)
        except (ImportError, AttributeError, ValueError) as error:
            raise InputError(f"{kind} cannot be imported: {error}.") from None
        if found is read_likelihood or (isinstance(found, type) and issubclass(found, AnySource)):
            return found
    if not isinstance(kind, str) or kind not in _KINDS:
        raise InputError(f"its kind must be one of {listing(_KINDS)}, or a source's class, but is {kind!r}.")
    return _KINDS[kind]
