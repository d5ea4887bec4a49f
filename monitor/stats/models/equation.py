"""Reads a user's equation, and works out its value and its slope in t.

The text is only ever parsed. What is worked out is a tree of the operations listed here, on floats, so an
equation can run no code, and takes a time in proportion to its length.
"""

import ast
import math
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
from scipy.special import erf

from monitor.stats.models.observations import Array

_LONGEST = 300
_MOST_PARAMETERS = 6
_TOKEN = re.compile(
    r"(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)|(?P<name>[^\W\d]\w*)|\*\*|\S"
)
_OPERATORS = {ast.Add: "+", ast.Sub: "-", ast.Mult: "*", ast.Div: "/", ast.Pow: "^"}
_CONSTANTS = {"e": math.e, "pi": math.pi}
# Each function, and its derivative.
_FUNCTIONS: dict[str, tuple[Callable[[Array], Array], Callable[[Array], Array]]] = {
    "exp": (np.exp, np.exp),
    "expm1": (np.expm1, np.exp),
    "log": (np.log, lambda u: 1 / u),
    "ln": (np.log, lambda u: 1 / u),
    "log1p": (np.log1p, lambda u: 1 / (1 + u)),
    "sqrt": (np.sqrt, lambda u: 0.5 / np.sqrt(u)),
    "tanh": (np.tanh, lambda u: np.cosh(u) ** -2.0),
    "atan": (np.arctan, lambda u: 1 / (1 + u * u)),
    "erf": (erf, lambda u: 2 / math.sqrt(math.pi) * np.exp(-u * u)),
}
_UFUNCS = {"+": np.add, "-": np.subtract, "*": np.multiply, "/": np.divide, "^": np.power}
# Each operator's derivatives in its two operands.
_PARTIALS: dict[str, tuple[Callable[[Array, Array], Array | float], ...]] = {
    "+": (lambda u, v: 1, lambda u, v: 1),
    "-": (lambda u, v: 1, lambda u, v: -1),
    "*": (lambda u, v: v, lambda u, v: u),
    "/": (lambda u, v: 1 / v, lambda u, v: -u / v / v),
    "^": (lambda u, v: v * u ** (v - 1), lambda u, v: u**v * np.log(u)),
}
_SOUND_DIGITS = 1e-7


@dataclass(frozen=True)
class Term:
    """An operator or function with its operands, "t", a "number", or a "parameter" by its index."""

    kind: str
    operands: tuple["Term", ...] = ()
    number: float = 0.0

    @cached_property
    def has_t(self) -> bool:
        return self.kind == "t" or any(operand.has_t for operand in self.operands)

    @cached_property
    def size(self) -> int:
        return 1 + sum(operand.size for operand in self.operands)

    def value(self, params: Sequence[Array], t: Array, whole_curve: bool = False) -> Array:
        """Evaluate the term. With `whole_curve`, a difference that cancels at every t is NaN."""
        if self.kind == "t":
            return t
        if not self.operands:
            return np.asarray(self.number if self.kind == "number" else params[int(self.number)])
        values = [operand.value(params, t, whole_curve) for operand in self.operands]
        if self.kind in _FUNCTIONS:
            return _FUNCTIONS[self.kind][0](values[0])
        result = np.asarray(_UFUNCS[self.kind](*values))
        if whole_curve and self.kind in "+-" and result.shape[-1:] == t.shape:
            # A search would otherwise find a good fit in the rounding errors.
            lost = (np.abs(result) < _SOUND_DIGITS * np.abs(values[0])).all(axis=-1, keepdims=True)
            return np.where(lost, np.nan, result)
        return result

    def slope(self, params: Sequence[Array], t: Array) -> Array:
        """Return the derivative in t, by forward automatic differentiation."""
        return self._value_and_slope(params, t)[1]

    def _value_and_slope(self, params: Sequence[Array], t: Array) -> tuple[Array, Array]:
        if self.kind == "t" or not self.has_t:
            return self.value(params, t), np.asarray(float(self.kind == "t"))
        if self.kind in _FUNCTIONS:
            (function, derivative), (u, du) = (
                _FUNCTIONS[self.kind],
                self.operands[0]._value_and_slope(params, t),
            )
            outer = derivative(u)
            return function(u), np.where(outer == 0, 0, outer * du)  # du may have overflowed
        (u, du), (v, dv) = (operand._value_and_slope(params, t) for operand in self.operands)
        value = np.asarray(_UFUNCS[self.kind](u, v))
        parts = zip(self.operands, _PARTIALS[self.kind], (du, dv), strict=True)
        return value, np.asarray(sum(partial(u, v) * slope for term, partial, slope in parts if term.has_t))


@dataclass(frozen=True)
class Equation:
    parameters: tuple[str, ...]  # in the order in which they first appear
    term: Term


@lru_cache(maxsize=16)
def read_equation(text: str) -> Equation:
    """Parse an equation. Raises ValueError, saying what is wrong."""
    if len(text) > _LONGEST:
        raise ValueError(f"the equation must be at most {_LONGEST} characters long")
    words: list[str] = []  # Python's parser sees only their indexes, so `lambda` is a name like any other
    source = []
    for token in _TOKEN.finditer(re.sub(r"^\s*\w+\s*\(\s*t\s*\)\s*=", "", text)):
        word = {"^": "**", "\N{MINUS SIGN}": "-", "\N{MIDDLE DOT}": "*"}.get(token[0], token[0])
        if token.lastgroup:
            source.append(f"w{len(words)}")
            words.append(word)
        elif word in ("+", "-", "*", "/", "**", "(", ")"):
            source.append(word)
        else:
            raise ValueError(f"the equation must be arithmetic with + - * / ^ and ( ), but it has {word!r}")
    parameters: list[str] = []
    try:
        term = _term(ast.parse(" ".join(source), mode="eval").body, words, parameters)
    except (SyntaxError, MemoryError, RecursionError):
        raise ValueError(
            "the equation must be arithmetic such as a*(1-exp(-b*t)). Is a bracket or a * missing?"
        ) from None
    if not term.has_t:
        raise ValueError("the equation must depend on the time, t")
    if not 1 <= len(parameters) <= _MOST_PARAMETERS:
        raise ValueError(f"the equation must have 1 to {_MOST_PARAMETERS} parameters, not {len(parameters)}")
    return Equation(tuple(parameters), term)


_ZERO, _ONE = Term("number"), Term("number", number=1.0)


def _term(node: ast.expr, words: list[str], parameters: list[str]) -> Term:
    match node:
        case ast.Name(name):
            return _leaf(words[int(name[1:])], parameters)
        case ast.UnaryOp(ast.UAdd(), operand):
            return _term(operand, words, parameters)
        case ast.UnaryOp(ast.USub(), operand):
            return Term("-", (_ZERO, _term(operand, words, parameters)))
        case ast.BinOp(left, operator, right):
            operands = _term(left, words, parameters), _term(right, words, parameters)
            return _exact(Term(_OPERATORS[type(operator)], operands))
        case ast.Call(ast.Name(name), [argument], []):
            if (word := words[int(name[1:])]).lower() not in _FUNCTIONS:
                raise ValueError(
                    f"the equation must use only the functions {', '.join(_FUNCTIONS)}, and not {word}(...). "
                    "Is a * missing?"
                )
            return _exact(Term(word.lower(), (_term(argument, words, parameters),)))
    raise SyntaxError


def _leaf(word: str, parameters: list[str]) -> Term:
    if word == "t":
        return Term("t")
    if word in _CONSTANTS or word[0] in ".0123456789":
        return Term("number", number=_CONSTANTS.get(word) or float(word))
    if word in _FUNCTIONS:
        raise SyntaxError
    if word not in parameters:
        parameters.append(word)
    return Term("parameter", number=parameters.index(word))


def _exact(term: Term) -> Term:
    """Rewrite 1 - exp(u), log(1 + u) and (1 + u)^v with expm1 and log1p, so a tiny u keeps its digits."""
    first, last = term.operands[0], term.operands[-1]
    if term.kind == "^" and first == Term("number", number=math.e):
        return Term("exp", (last,))
    if term.kind == "^" and last.kind != "number" and (log := _exact(Term("log", (first,)))).kind == "log1p":
        return Term("exp", (Term("*", (log, last)),))
    if term.kind == "-" and first == _ONE and last.kind == "exp":
        return Term("-", (_ZERO, Term("expm1", last.operands)))
    if term.kind in ("log", "ln") and first.kind == "+" and _ONE in first.operands:
        return Term("log1p", (first.operands[first.operands[0] == _ONE],))
    return term
