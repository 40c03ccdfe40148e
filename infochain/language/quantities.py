"""What a rule compares with a number, and a glossary defines: arithmetic on parameters. It is never run as Python.

sum     = product {("+" | "-") product}
product = factor {("*" | "/") factor}
factor  = ("+" | "-") factor | atom ["^" factor]
atom    = number | name | "(" sum ")" | ("total" | "mean") "(" name [":" name] ")" | function "(" sum {"," sum} ")"
"""

import graphlib
import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import reduce
from weakref import WeakKeyDictionary

import numpy as np

from infochain.arrays import Floats
from infochain.errors import InputError, listing
from infochain.language.families import families
from infochain.language.tokens import Tokens, quoted, spelled
from infochain.theory.scenarios import Scenarios, find_name

LOGICAL = (("false", "true"), ("no", "yes"))
"""The values of a logical parameter, which also count as 0 and 1."""
MAX_FORMULA = 2000
"""Characters."""
_PRECEDENCE = {"+": 0, "-": 0, "*": 1, "/": 1, "^": 2}
_OPERATORS = {"+": np.add, "-": np.subtract, "*": np.multiply, "/": np.divide, "^": np.power}
_OF_ONE = {"abs": np.abs, "sqrt": np.sqrt, "exp": np.exp, "log": np.log}
_OF_MANY = {"min": np.minimum, "max": np.maximum}
_AGGREGATES = {"total": "total", "sum": "total", "mean": "mean", "average": "mean"}
_DIGITS = 12
"""Results are rounded to this many digits of their terms, so that 0.1 + 0.2 is not above 0.3."""


class Quantity(ABC):
    """A number in each scenario."""

    operands: tuple[Quantity, ...]

    @property
    def plain(self) -> bool:
        """Whether it is one name: a parameter's, or one that the glossary defines."""
        return isinstance(self, Name)

    def names(self, scenarios: Scenarios) -> Iterator[str]:
        """The parameters and the defined quantities that it mentions."""
        for operand in self.operands:
            yield from operand.names(scenarios)

    def values(self, scenarios: Scenarios) -> Floats:
        """Its value in every scenario, which must be finite."""
        with np.errstate(all="ignore"):
            values = self._compute(scenarios)
        for row in np.flatnonzero(~np.isfinite(values)):
            raise InputError(f"{self} is {values[row]} in scenario {row + 1}, and not a finite number.")
        return values

    @abstractmethod
    def _compute(self, scenarios: Scenarios) -> Floats: ...


@dataclass(frozen=True)
class Constant(Quantity):
    value: float
    operands = ()

    def _compute(self, scenarios: Scenarios) -> Floats:
        return np.full(len(scenarios), self.value)

    def __str__(self) -> str:
        return spelled(self.value)


@dataclass(frozen=True)
class Name(Quantity):
    name: str
    operands = ()

    def spelling(self, scenarios: Scenarios) -> str:
        """As the parameters or the glossary have it."""
        defined = defined_names(scenarios)
        place = None if self.name in scenarios.names else find_name(self.name, defined)
        return scenarios.names[scenarios.index(self.name)] if place is None else defined[place]

    def names(self, scenarios: Scenarios) -> Iterator[str]:
        yield self.spelling(scenarios)

    def _compute(self, scenarios: Scenarios) -> Floats:
        name = self.spelling(scenarios)
        return scenarios.column(name) if name in scenarios.names else defined_values(scenarios)[name]

    def __str__(self) -> str:
        return quoted(self.name)


@dataclass(frozen=True)
class Aggregate(Quantity):
    """The total or the mean of a family; or, with `last`, of its members from `name` to that one."""

    kind: str
    name: str
    last: str | None = None
    operands = ()

    def names(self, scenarios: Scenarios) -> Iterator[str]:
        known = families(scenarios.names)
        others = f"The families are: {listing(known)}." if known else "Name its members like demand1 and demand2."
        if self.last is None:
            place = find_name(self.name, list(known))
            if place is None:
                raise InputError(f"In {self}: there is no family of parameters {self.name!r}. {others}")
            return iter(list(known.values())[place])
        first, last = (scenarios.names[scenarios.index(name)] for name in (self.name, self.last))
        for members in known.values():
            if first in members and last in members[members.index(first) :]:
                return iter(members[members.index(first) : members.index(last) + 1])
        raise InputError(f"In {self}: {last} does not follow {first} in a family of parameters. {others}")

    def _compute(self, scenarios: Scenarios) -> Floats:
        members = scenarios.values[:, [scenarios.index(name) for name in self.names(scenarios)]]
        weight = 1 / members.shape[1] if self.kind == "mean" else 1.0
        return _rounded(weight * members.sum(axis=1), weight * np.abs(members).sum(axis=1))

    def __str__(self) -> str:
        return f"{self.kind}({quoted(self.name)}{'' if self.last is None else ':' + quoted(self.last)})"


@dataclass(frozen=True)
class Arithmetic(Quantity):
    """Operands with operators of one precedence between them, worked from the left."""

    operators: tuple[str, ...]
    operands: tuple[Quantity, ...]

    @property
    def additive(self) -> bool:
        return self.operators[0] in "+-"

    def _compute(self, scenarios: Scenarios) -> Floats:
        result = self.operands[0]._compute(scenarios)
        size = np.abs(result)
        for operator, operand in zip(self.operators, self.operands[1:]):
            values = operand._compute(scenarios)
            result = _OPERATORS[operator](result, values)
            size = size + np.abs(values) if self.additive else np.abs(result)
        return _rounded(result, size)

    def written(self, say: Callable[[Quantity], str], operators: Sequence[str]) -> str:
        """With each operand and operator put in another way, and with parentheses where they are needed."""
        precedence = _PRECEDENCE[self.operators[0]]
        parts = []
        for operand in self.operands:
            looser = isinstance(operand, Arithmetic) and _PRECEDENCE[operand.operators[0]] <= precedence
            signed = isinstance(operand, Constant) and operand.value < 0 and "^" in self.operators
            parts.append(f"({say(operand)})" if looser or signed else say(operand))
        return parts[0] + "".join(f" {operator} {part}" for operator, part in zip(operators, parts[1:]))

    def __str__(self) -> str:
        return self.written(str, self.operators)


@dataclass(frozen=True)
class Call(Quantity):
    function: str
    operands: tuple[Quantity, ...]

    def _compute(self, scenarios: Scenarios) -> Floats:
        values = (operand._compute(scenarios) for operand in self.operands)
        if self.function in _OF_ONE:
            return _OF_ONE[self.function](next(values))
        return reduce(_OF_MANY[self.function], values)

    def __str__(self) -> str:
        return f"{self.function}({', '.join(map(str, self.operands))})"


def _rounded(values: Floats, sizes: Floats) -> Floats:
    """Each value to `_DIGITS` digits of its size. A scenario's value must not depend on the other scenarios."""
    places = _DIGITS - np.ceil(np.log10(sizes, out=np.zeros(len(sizes)), where=sizes > 0))
    scales = 10.0 ** np.abs(places)
    rounded = np.where(places >= 0, np.rint(values * scales) / scales, np.rint(values / scales) * scales)
    return np.where(np.isfinite(rounded), rounded, values)


def parse_formula(text: str) -> Quantity:
    """A glossary's formula. A spreadsheet's leading = is allowed.

    >>> print(parse_formula("=Price × (volume−returns)"))
    Price * (volume - returns)
    """
    if len(text) > MAX_FORMULA:
        raise InputError(f"A formula may have {MAX_FORMULA:,} characters, but {text[:40]!r}… has {len(text):,}.")
    tokens = Tokens(text.strip().removeprefix("="), "formula", "price * (volume - returns)")
    quantity = read_quantity(tokens, 0)
    tokens.need("end", "an operator or the end")
    return quantity


def read_quantity(tokens: Tokens, nesting: int, marks: str = "+-") -> Quantity:
    """A sum; or, with the marks */, a product."""

    def operand() -> Quantity:
        return read_quantity(tokens, nesting, "*/") if marks == "+-" else _factor(tokens, nesting)

    operators = []
    operands = [operand()]
    while operator := tokens.take(*marks):
        operators.append(operator.kind)
        operands.append(operand())
    return Arithmetic(tuple(operators), tuple(operands)) if operators else operands[0]


def _factor(tokens: Tokens, nesting: int) -> Quantity:
    tokens.check_nesting(nesting)
    if sign := tokens.take("+", "-"):
        inner = _factor(tokens, nesting + 1)
        if sign.kind == "+":
            return inner
        return Constant(-inner.value) if isinstance(inner, Constant) else Arithmetic(("*",), (Constant(-1.0), inner))
    base = _atom(tokens, nesting + 1)
    return Arithmetic(("^",), (base, _factor(tokens, nesting + 1))) if tokens.take("^") else base


def _atom(tokens: Tokens, nesting: int) -> Quantity:
    if number := tokens.take("number"):
        value = float(number.text)
        return Constant(value) if math.isfinite(value) else tokens.fail("a finite number", number)
    name = tokens.take("name")
    if not tokens.take("("):
        return Name(name.text) if name else tokens.fail("a parameter or a number")
    function = name.text.lower() if name else ""
    if not name:
        found = read_quantity(tokens, nesting)
    elif function in _AGGREGATES:
        first = tokens.need("name", "the name of a family of parameters").text
        last = tokens.need("name", "the family's last member to count").text if tokens.take(":") else None
        found = Aggregate(_AGGREGATES[function], first, last)
    elif function in _OF_ONE or function in _OF_MANY:
        operands = [read_quantity(tokens, nesting)]
        while function in _OF_MANY and tokens.take(","):
            operands.append(read_quantity(tokens, nesting))
        found = Call(function, tuple(operands))
    else:
        tokens.fail(f"one of the functions {listing(['total', 'mean', *_OF_MANY, *_OF_ONE])}", name)
    tokens.need(")", "')'")
    return found


def defined_names(scenarios: Scenarios) -> list[str]:
    """The quantities that the glossary defines by formulas."""
    return [name for name, term in scenarios.glossary.items() if term.formula and name not in scenarios.names]


def definitions(scenarios: Scenarios) -> dict[str, Quantity]:
    """Their formulas, each after those that it uses."""
    formulas = {}
    uses = {}
    for name in defined_names(scenarios):
        try:
            formulas[name] = parse_formula(scenarios.glossary[name].formula)
            uses[name] = list(formulas[name].names(scenarios))
            for used in uses[name]:
                if scenarios.categories.get(used, LOGICAL[0]) not in LOGICAL:
                    raise InputError(f"{used} is a category, and no number.")
        except InputError as error:
            raise InputError(f"In the formula of {name}: {error}") from None
    try:
        return {name: formulas[name] for name in graphlib.TopologicalSorter(uses).static_order() if name in formulas}
    except graphlib.CycleError as error:
        raise InputError(f"The formulas go round in a circle: {' needs '.join(reversed(error.args[1]))}.") from None


_computed: WeakKeyDictionary[Scenarios, dict[str, Floats]] = WeakKeyDictionary()


def defined_values(scenarios: Scenarios) -> dict[str, Floats]:
    """Their values. Each is computed once, however many formulas use it."""
    if scenarios not in _computed:
        formulas = definitions(scenarios)
        values = _computed[scenarios] = {}
        for name, formula in formulas.items():
            try:
                values[name] = formula.values(scenarios)
            except InputError as error:
                del _computed[scenarios]
                raise InputError(f"In the formula of {name}: {error}") from None
    return _computed[scenarios]


def derivable(names: Sequence[str], scenarios: Scenarios) -> list[str]:
    """These names, and then the defined quantities that follow from them."""
    known = dict.fromkeys(names)
    for name, formula in definitions(scenarios).items():
        if all(used in known for used in formula.names(scenarios)):
            known[name] = None
    return list(known)
