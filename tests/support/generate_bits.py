"""Usage: generate_bits.py SEED COUNT c|fortran [SEQUENCE...]

Writes random sequences of nests under time loops into the current folder, for bits_harness.c to
run. Their arithmetic is of the kinds that a compiler may fold, fuse, reassociate or estimate. If
sequences are named by number, it writes only those.

An overflow would hide differences, so each expression carries a bound on its magnitude. Fields and
scalars are scaled to stay within [-1, 1]. The two totals, p and q, grow slowly and are never fed
back, so they keep the rounding errors of every step.
"""

import collections
import math
import random
import sys

from bits_languages import C, SCALARS, Fortran, offset
from generate_chains import RandomProgram

MOST_STEPS = 5
Value = collections.namedtuple("Value", "text bound is_sum", defaults=[False])
# Where a statement stands. A margin is how far its loop keeps from the edge, and so how far a
# neighbour may be. `counters` maps each that is in scope to its largest value, if that is known.
Place = collections.namedtuple("Place", "row column row_margin column_margin counters")


def factor(value):
    """Fortran does not reassociate across parentheses, so there are none to spare."""
    return f"({value.text})" if value.is_sum else value.text


class Sequence(RandomProgram):
    def __init__(self, seed, number, language):
        super().__init__(random.Random(f"{seed} {number}"), f"sequence{number}")
        self.number = number
        self.element_bytes = self.pick(4, 8)
        self.fields = [f"a{index}" for index in range(self.pick(3, 4, 4, 12))]
        self.arrays = ["source", "target", "p", "q", *self.fields]
        self.has_directives = self.chance(0.4)
        self.may_overlap = not self.has_directives and self.chance(0.6)
        self.maps_files = self.chance(0.3)
        self.is_line = self.chance(0.25)
        self.choose_sizes()
        self.arguments = {"dt": self.fraction() / 4, "rate": self.fraction(),
                          "force": self.fraction()}
        self.variables, self.getters, self.own_tables, self.other_tables = {}, {}, {}, {}
        # The arrays that a statement may read, and those of which it may not read a neighbour.
        self.readable, self.unshifted = self.fields, []
        self.language = language(self)

    def choose_sizes(self):
        sizes = {}
        if self.is_line:
            sizes["m"] = sizes["width"] = 1
        elif self.chance(0.5):
            sizes["m"] = sizes["width"] = self.pick(2, 3, 5, 8, 12, 16, 24, 32, 32, 48, 64, 64,
                                                    100, 200, 259)
        if self.chance(0.15):
            sizes["n"] = self.pick(7, 32, 200, 1027) if self.is_line else self.pick(3, 5, 8, 21)
        if self.chance(0.3):
            sizes["steps"] = self.random.randint(2, MOST_STEPS)
        self.constant_sizes = sizes
        self.own_sizes, self.passed_sizes = self.pick((sizes, {}), (sizes, {}), ({}, sizes))

    def chance(self, probability):
        return self.random.random() < probability

    def fraction(self):
        return self.random.randint(101, 989) / 1000

    def define(self, definitions, kind, value):
        name = f"{self.name}_{kind}{len(definitions)}"
        definitions[name] = value
        return name

    # Expressions

    def literal(self, value=None):
        value = self.fraction() if value is None else value
        return Value(self.language.literal(value, may_widen=self.chance(0.04)), value)

    def constant(self):
        kind = self.pick("literal", "literal", "argument", "argument", "variable")
        if kind == "literal":
            return self.literal()
        if kind == "argument":
            return Value(*self.pick(*self.arguments.items()))
        value = self.fraction()
        return Value(self.define(self.variables, "constant", value), value)

    def counter(self, place):
        """A constant times a counter, which is itself a constant once the loop is unrolled."""
        name, most = self.pick(*[*place.counters.items()][-2:])
        if most is None:
            name, most = self.language.remainder(name, 16), 16
        weight = self.literal(max(round(self.fraction() / most, 4), 0.0003))
        return Value(f"{weight.text} * {self.language.real(name)}", weight.bound * most)

    def table(self, place):
        name, length = self.pick(*[*place.counters.items()][-2:])
        if length is None or length > 100:
            length = self.pick(3, 4, 8)
            name = self.language.remainder(name, length)
        tables, kind = self.pick(*[(self.own_tables, "table")] * 2, (self.other_tables, "list"))
        table = self.define(tables, kind, [self.fraction() for _ in range(length)])
        return Value(self.language.entry(table, name), 1)

    def known(self, place):
        """A product that the compiler can work out, sooner or later."""
        other = self.pick(self.constant, self.constant, lambda: Value(self.pick(*SCALARS), 1),
                          *[lambda: self.table(place)] * 2, None, None)
        return self.product([self.constant(), other()]) if other else self.counter(place)

    def at(self, array, place, may_shift=False):
        def shifted(index, margin):
            if index is None or not may_shift or array in self.unshifted or self.chance(0.5):
                return index
            return offset(index, self.random.randint(-margin, margin))
        return self.language.element(array, shifted(place.row, place.row_margin),
                                     shifted(place.column, place.column_margin))

    def operand(self, place):
        if place.row is None:
            return Value(self.pick(*SCALARS), 1)
        return Value(self.at(self.pick(*self.readable), place, may_shift=True), 1)

    def positive(self, place):
        """It lies within [0.5, 3]."""
        base = self.literal(round(1.5 + self.fraction() / 2, 3))
        return f"{base.text} {self.pick('+', '-')} {self.operand(place).text}"

    def product(self, values):
        return Value(" * ".join(map(factor, values)), math.prod(each.bound for each in values))

    def sum(self, values):
        text = values[0].text + "".join(f" {self.pick(*'++-')} {factor(each)}"
                                        for each in values[1:])
        return Value(text, sum(each.bound for each in values), True)

    def power(self, place):
        exponent = self.pick(2, 2, 3, 4, -1, -2, 0.5, 1.5, 2.0, 3.0, 0.25, -0.5, 0.37)
        if self.chance(0.6):
            text = self.define(self.variables, "exponent", exponent)
        else:
            text = str(exponent) if isinstance(exponent, int) else self.language.literal(exponent)
        return Value(self.language.power(self.positive(place), text),
                     max(3 ** exponent, 0.5 ** exponent))

    def library_call(self, place):
        name, bound = self.pick(("sin", 1), ("cos", 1), ("tanh", 1), ("atan", 1), ("exp", 3),
                                ("log", 1.1), ("sqrt", 1.8), ("sqrt", 1.8))
        argument = (self.positive(place) if name in ("log", "sqrt") else
                    self.pick(self.operand(place), self.product([self.constant(),
                                                                 self.operand(place)])).text)
        return Value(self.language.function(name, argument), bound)

    def quotient(self, place):
        top = self.pick(self.operand, self.operand, self.known)(place)
        divisor = self.pick("varying", "varying", "root", "constant", "scalar")
        if divisor == "constant":
            constant = self.constant()
            return Value(f"{top.text} / {constant.text}", top.bound / constant.bound)
        text = self.positive(place._replace(row=None) if divisor == "scalar" else place)
        text = self.language.function("sqrt", text) if divisor == "root" else f"({text})"
        return Value(f"{top.text} / {text}", 2 * top.bound)

    def term(self, place):
        def weighted():
            return self.product([self.constant(), self.operand(place)])

        def long_product():
            return self.product([self.pick(self.operand, self.operand, self.known)(place)
                                 for _ in range(self.pick(2, 3, 3, 4))])

        def grouped():
            return self.product([self.known(place), self.sum(
                [self.operand(place) for _ in range(self.pick(2, 3, 4))])])
        weights = {lambda: self.operand(place): 4, weighted: 4, long_product: 2, grouped: 1.5,
                   lambda: self.known(place): 2, lambda: self.quotient(place): 2,
                   lambda: self.power(place): 0.8, lambda: self.library_call(place): 0.8}
        return self.weighted(weights, 1)[0]()

    def expression(self, place):
        terms = [self.term(place) for _ in range(self.pick(1, 2, 2, 3, 3, 4, 6))]
        return self.sum(terms) if len(terms) > 1 else terms[0]

    def bounded(self, value, place):
        """Scales the value into [-1, 1]. What is added keeps it from dying away."""
        bound = max(value.bound, 0.01)
        scaled = self.pick(
            f"{self.literal(float(f'{0.68 / bound:.3g}')).text} * {factor(value)}",
            f"{factor(value)} / {self.literal(float(f'{bound / 0.68:.3g}')).text}")
        rest = self.literal(round(0.3 * self.fraction(), 4)).text
        return f"{scaled} + {self.pick(rest, f'{rest} * {self.operand(place).text}')}"

    # Statements

    def update(self, array, place):
        own = self.at(array, place)
        if array not in ("p", "q"):
            return self.language.assign(own, self.bounded(self.expression(place), place))
        sign = self.pick("+", "-")
        form = self.pick("known", "known", "decay", "follow", "any", "any")
        if form == "decay":
            known = self.known(place)
            return self.language.assign(own, f"{own} * ({self.literal(1).text} - {known.text})")
        if form == "follow":
            change = f"dt * {self.at('q' if array == 'p' else self.fields[0], place)}"
        else:
            change = factor((self.known if form == "known" else self.expression)(place))
        return self.language.assign(own, f"{own} {sign} {change}")

    def targets(self, count):
        return [self.pick("p", "q", *self.random.choices(self.fields, k=3)) for _ in range(count)]

    def scalar_place(self):
        return Place(None, None, 0, 0, {"t": MOST_STEPS})

    def nest(self, body, outer=None, inner=None):
        """Wraps `body(place)` in loops over the whole grid, or all but its edges."""
        language, sizes = self.language, self.constant_sizes
        counters = {"t": MOST_STEPS, "i": sizes.get("n")}
        row_margin, column_margin = self.pick(0, 0, 1, 1, 2), self.pick(0, 0, 0, 1, 2)
        step = self.pick(*[1] * 12, 2, -1)
        if self.is_line:
            lines = body(Place("i", None, row_margin, 0, counters))
            both = "parallel for simd" if (outer, inner) == ("parallel for", "simd") else None
            return language.loop("i", "n", lines, row_margin, step, both or outer or inner)
        lines = body(Place("i", "j", row_margin, column_margin, {**counters, "j": sizes.get("m")}))
        lines = language.loop("j", "m", lines, column_margin, self.pick(*[1] * 15, 2, -1), inner)
        return language.loop("i", "n", lines, row_margin, step, outer)

    def sweep(self, targets=None, statement=None, directives=None):
        targets = targets or self.targets(self.pick(1, 1, 1, 2))
        directives = directives or (self.pick(
            (None, None), (None, "simd"), ("parallel for", None), ("parallel for", None),
            ("parallel for", "simd"),
            ("parallel for" + ("" if self.is_line else " collapse(2)"), None)
        ) if self.has_directives else (None, None))
        # A neighbour that the nest also writes would be a race, or else keep it from vectorizing.
        self.unshifted = targets if any(directives) or self.chance(0.8) else []

        def body(place):
            lines = [line for array in targets for line in (statement or self.update)(array, place)]
            if self.chance(0.08):
                return self.language.when(f"{self.at(self.fields[0], place)} > 0", lines)
            return lines
        lines = self.nest(body, *directives)
        self.unshifted = []
        return lines

    def region(self):
        """One team runs several loops, and one of its threads the statements between them."""
        lines = []
        for _ in range(self.pick(2, 2, 3)):
            lines += self.sweep(directives=("for", None))
            if self.chance(0.4):
                lines += self.language.construct("single", self.scalar())
        return self.language.construct("parallel", lines)

    def totals(self):
        return self.sweep([self.pick("p", "q")])

    def profile(self):
        """A body so small that the loop is unrolled, which makes its product a constant."""
        def statement(array, place):
            place = place._replace(counters=dict([[*place.counters.items()][-1]]))
            known = self.pick(self.counter(place), self.counter(place),
                              self.product([self.literal(), self.table(place)])).text
            own = self.at(array, place)
            return self.language.assign(own, self.pick(
                f"{own} * ({self.literal(1).text} - {known})",
                f"{own} * ({self.literal().text} + {known})", f"{own} + {known}"))
        return self.sweep([self.pick("p", "q")], statement)

    def wide(self):
        def statement(array, place):
            values = [Value(self.at(field, place, may_shift=True), 1) for field in self.fields]
            self.random.shuffle(values)
            terms = []
            while values:
                count = self.pick(1, 1, 2, 3)
                terms.append(self.product(values[:count] + self.pick([], [self.constant()])))
                del values[:count]
            return self.language.assign(self.at(array, place), self.bounded(self.sum(terms), place))
        return self.sweep(self.random.sample(self.fields, self.pick(1, 2, 3)), statement)

    def through_file(self):
        """No one nest uses both views, since the compiler takes two addresses for two places."""
        field = self.pick(*self.fields)
        self.readable = ["source"]
        load = self.sweep([field])
        self.readable = [field, field, "target"]
        save = self.sweep(["target"])
        self.readable = self.fields
        return self.pick(load + save, load + save, save + load)

    def reduction(self):
        """Threads would add their shares in any order, so no sum is parallel."""
        language = self.language
        has_maximum = self.chance(0.3)
        written = self.targets(self.pick(0, 0, 1))
        self.unshifted = written

        def body(place):
            value = self.operand(place).text
            return [*(line for array in written for line in self.update(array, place)),
                    *language.assign("r0", f"r0 + {factor(self.expression(place))}"),
                    *language.assign("r1", language.function("max", "r1", value) if has_maximum
                                     else f"r1 + {value} * {value}")]
        simd = self.has_directives and not has_maximum and self.chance(0.6)
        lines = self.nest(body, inner="simd reduction(+:r0, r1)" if simd else None)
        self.unshifted = []
        size = f"{self.literal(1).text} + {language.function('abs', 'r0')} + r1"
        top = self.pick("r0", f"({self.constant().text} * r0 - {self.constant().text} * r1)",
                        f"(r0 + r1 + {self.pick(*SCALARS)})")
        return [*language.assign("r0", "0"), *language.assign("r1", "0"), *lines,
                *language.assign(self.pick(*SCALARS), f"{top} / ({size})")]

    def column_sums(self):
        """The outer loop runs along a row, so that the nest can be tiled."""
        language, sizes = self.language, self.constant_sizes
        place = Place("i", "j", 0, 0, {"j": sizes.get("m"), "i": sizes.get("n")})
        total = self.at(self.pick("p", "q"), place._replace(row=str(language.first)))
        inner = language.assign("r0", f"r0 + {factor(self.expression(place))}")
        return language.loop("j", "m", [
            *language.assign("r0", "0"), *language.loop("i", "n", inner),
            *language.assign(total, f"{total} + {self.constant().text} * r0")])

    def edge(self, count):
        return self.pick(str(self.language.first), self.language.last(count))

    def boundary(self):
        sizes, array = self.constant_sizes, self.targets(1)[0]
        kind = "point" if self.is_line else self.pick("point", "row", "row", "column")
        place = Place(self.edge("n"), None if self.is_line else self.edge("m"), 0, 0,
                      {"t": MOST_STEPS})
        if kind == "point":
            return self.update(array, place)
        counter, count = ("j", "m") if kind == "row" else ("i", "n")
        place = place._replace(counters={counter: sizes.get(count)},
                               **{"column" if kind == "row" else "row": counter})
        return self.language.loop(counter, count, self.update(array, place))

    def array_syntax(self):
        place = Place("2:n - 1", None if self.is_line else "1:m", 0, 0, {"t": MOST_STEPS})
        rows = self.pick("1:n - 2", "3:n")
        neighbour = self.at(self.pick(*self.fields), place._replace(row=rows))
        value = self.sum([Value(neighbour, 1), self.expression(place)])
        return self.language.assign(self.at(self.pick(*self.fields), place),
                                    self.bounded(value, place))

    def scalar(self):
        place = self.scalar_place()
        value = self.expression(place)
        if self.chance(0.2):
            getter = self.define(self.getters, "getter", self.fraction())
            value = self.product([Value(f"{getter}()", 1), value])
        return self.language.assign(self.pick(*SCALARS), self.bounded(value, place))

    def swap(self):
        # A swap would break the promise of `restrict`.
        may_swap = not getattr(self.language, "restrict", "") and self.chance(0.7)
        move = self.language.swap if may_swap else self.language.copy
        return move(*self.random.sample(self.fields, 2))

    def call(self):
        lines = [line for _ in range(self.pick(1, 2)) for line in self.sweep()]
        name = f"{self.name}_step{len(self.functions)}"
        self.functions.append((name, lines))
        return self.language.call(name)

    def items(self, count):
        weights = {self.sweep: 8, self.totals: 3, self.wide: 5 if len(self.fields) > 4 else 0,
                   self.profile: 5 if "m" in self.constant_sizes else 0.5,
                   self.through_file: 4 if self.maps_files else 0, self.reduction: 2,
                   self.column_sums: 0 if self.is_line else 0.8, self.boundary: 1.5,
                   self.array_syntax: 1.5 if isinstance(self.language, Fortran) else 0,
                   self.scalar: 2.5, self.swap: 1.5, self.call: 1.5,
                   self.region: 4 if self.has_directives else 0}
        lines = []
        for kind in self.weighted(weights, count):
            lines += (self.language.when(self.language.option(self.random.randrange(8)), kind())
                      if self.chance(0.12) else kind())
        return lines

    def generate(self):
        start = [line for name in SCALARS
                 for line in self.language.assign(name, self.constant().text)]
        before, step, after = (self.items(count) for count in (
            self.pick(0, 0, 1), self.random.randint(1, 4), self.pick(0, 0, 1)))
        # Fortran's counter ends beyond the last step, and so beyond the end of a table.
        reset = self.language.assign("t", "1") if isinstance(self.language, Fortran) else []
        return self.language.files(
            [*start, *before, *self.language.loop("t", "steps", step), *reset, *after])

    def description(self):
        members = (self.name, self.number, self.element_bytes, len(self.fields),
                   self.constant_sizes.get("n", 0), self.constant_sizes.get("m", 0),
                   int(self.may_overlap))
        return f"  {{{', '.join(map(str, members))}}},"


def main():
    seed, count = (int(text) for text in sys.argv[1:3])
    language = {"c": C, "fortran": Fortran}[sys.argv[3]]
    numbers = [int(text) for text in sys.argv[4:]] or range(count)
    sequences = [Sequence(seed, number, language) for number in numbers]
    files = collections.defaultdict(list)
    for sequence in sequences:
        for name, lines in sequence.generate().items():
            files[f"{name}.{language.suffix}"] += [*lines, ""]
    files["table.c"] = [
        '#include "bits_harness.h"',
        *(f"void {each.name}(void *const *, const int *, double *);" for each in sequences),
        "const struct Sequence Sequences[] = {", *(each.description() for each in sequences),
        "  {0}};"]
    for name, lines in files.items():
        with open(name, "w") as file:
            print(*lines, sep="\n", file=file)


if __name__ == "__main__":
    main()
