"""Usage: generate_chains.py SEED COUNT

Prints a C program of random sequences of nests under time loops, for chain_harness.c to run.

Some can run as a wavefront, and many only nearly can: one nest goes the other way, a boundary is
periodic, a statement looks at the middle, or the arrays overlap.
"""

import random
import sys

NO_UNROLLING = '_Pragma("nounroll")'


class RandomProgram:
    def __init__(self, generator, name):
        self.random = generator
        self.name = name
        self.functions = []

    def pick(self, *choices):
        return self.random.choice(choices)

    def weighted(self, weights, count):
        return self.random.choices(list(weights), list(weights.values()), k=count)


class Sequence(RandomProgram):
    """Rows are within [-2, n + 2) and columns within [-2, m + 2), which the harness allows for."""

    def array(self):
        return self.pick("a", "a", "b", "b", "c", "grid->u", "grid->v", "globalField")

    def shift(self):
        return self.pick("", "", "", " + 1", " - 1", " + 2", " - 2")

    def loop(self, counter, bound):
        kind = self.pick("int", "long")
        start, end = self.pick((0, bound), (1, f"{bound} - 1"), (1, bound))
        if self.random.random() < 0.12:
            return f"for ({kind} {counter} = {end} - 1; {counter} >= {start}; {counter}--)"
        step = self.pick(1, 1, 1, 1, 2, 3)
        return f"for ({kind} {counter} = {start}; {counter} < {end}; {counter} += {step})"

    def rows(self):
        return self.loop("i", self.pick("n", "n", "n", "(long)grid->n", "n / 2", "globalRows"))

    def columns(self):
        return self.loop("j", self.pick("m", "m", "m", "(long)grid->m", "globalColumns"))

    def element(self, row="i", column="j"):
        return f"{self.array()}[({row}{self.shift()}) * width + {column}{self.shift()}]"

    def update(self, element):
        return f"{element()} = MIX({element()}, {self.pick(element(), element(), 't', '*scale')});"

    def point(self):
        return self.element(self.pick("0", "n - 1", "n / 2", "t"), self.pick("0", "m - 1"))

    def stencil(self):
        statements = " ".join(self.update(self.element) for _ in range(self.pick(1, 1, 2)))
        guard = self.pick("", "", "", "", "if (i % 3 != 1)", "if (j > i)")
        return f"{self.rows()} {self.columns()} {guard} {{ {statements} }}"

    def chosen(self, counter, bound):
        """An index that wraps, is clamped or follows the data. Some wrap too often to describe."""
        return self.pick(
            *["{i}"] * 5, "({i} + 1) % {n}", "({i} + {n} - 1) % {n}", "({i} + {n} + 1) % {n}",
            "({i} - 2) % {n}", "5 * {i} % {n}", "(int)(({i} + 1) % (unsigned){n})",
            "({i} + {n} - 1) % (size_t){n}", "{i} == 0 ? {n} - 1 : {i} - 1",
            "{i} + 1 < {n} ? {i} + 1 : 0", "{i} + 1 != {n} ? {i} + 1 : 1", "{i} > 1 ? {i} - 2 : 0",
            "{i} + 2 < {n} ? {i} + 2 : {n} - 1", "(size_t)({i} - 1) < {n} ? {i} - 1 : 1",
            "{i} < {n} / 2 ? {n} - 1 - {i} : {i}", "{value} > 40 ? {i} - 1 : {i} + 1",
            "{value} > threshold ? {i} + *rareShift : {i}",
        ).format(i=counter, n=bound, value=self.element())

    def wrapped(self):
        def element():
            return f"{self.array()}[({self.chosen('i', 'n')}) * width + ({self.chosen('j', 'm')})]"

        def masked():
            return f"{self.array()}[(i{self.shift()}) & {self.pick(63, 255, 511)}]"
        target = self.pick(self.element, self.element, element)
        return self.pick(
            *[f"{self.rows()} {self.columns()} {target()} = MIX({element()}, {element()});"] * 5,
            f"{self.loop('i', 'n * width')} {self.array()}[i] = MIX({masked()}, t);")

    def through_rows(self):
        def element():
            return f"{self.pick('rowsOfA', 'rowsOfB')}[i{self.shift()}][j{self.shift()}]"
        move = self.pick("", "", "", "rowsOfB[i + 1] = rowsOfA[i];")
        return self.pick(
            *[f"{self.rows()} {{ {self.columns()} {self.update(element)} {move} }}"] * 4,
            f"{self.rows()} rowsOfA[i][0] = rowsOfB[i{self.shift()}][1];",
            "{ Element **old = rowsOfA; rowsOfA = rowsOfB; rowsOfB = old; }",
            f"{self.rows()} rowsOfA[i] = {self.array()} + (n - i) * width;")

    def flat(self):
        def element():
            return f"{self.array()}[i{self.pick(self.shift(), self.shift(), ' + width')}]"
        return f"{self.loop('i', 'n * width')} {self.update(element)}"

    def triangle(self):
        return f"{self.rows()} for (long j = 0; j < i; j++) {self.update(self.element)}"

    def transposed(self):
        return (f"{self.rows()} {self.columns()} "
                f"{self.element()} = MIX({self.element('j', 'i')}, 1);")

    def columns_first(self):
        """Mostly each column is independent, so that the nest can be tiled."""
        def element():
            return f"{self.array()}[(j{self.shift()}) * width + i{self.pick(*[''] * 9, ' + 1')}]"

        def own():
            return f"{self.array()}[i{self.pick(*[''] * 9, ' - 1')}]"
        start = self.pick("0", own(), f"MIX({own()}, t)")
        inside = self.pick(f"kept = MIX(kept, {element()});", self.update(element),
                           f"{element()} = kept = MIX(kept, {element()});",
                           f"{own()} = MIX({own()}, {element()});")
        after = self.pick("", f"{own()} = kept;", f"{own()} = MIX({own()}, kept);",
                          f"if (kept > 900) {own()} = 1;")
        return (f"{self.loop('i', 'm')} {{ {self.pick('', '', f'{own()} = t;')} "
                f"Element kept = {start}; {self.loop('j', 'n')} {{ {inside} }} {after} }}")

    def product(self):
        result = self.pick("c[i * width + j]", "c[i * width + j]", self.element())
        scaling = f"{self.columns()} {result} = MIX({result}, 2);"
        return (f"{self.rows()} {{ {self.pick('', scaling)} {self.loop('k', 'n')} {self.columns()} "
                f"{result} = MIX({result}, MIX(a[i * width + k], {self.element('k')})); "
                f"{self.pick('', '', scaling)} }}")

    def row_boundary(self):
        def copy():
            to, source = self.pick(("0", "1"), ("n - 1", "n - 2"), ("0", "n - 2"), ("n - 1", "1"))
            return f"{self.element(to)} = MIX({self.element(source)}, t);"
        return f"{self.columns()} {{ {copy()} {self.pick('', copy(), copy())} }}"

    def column_boundary(self):
        return f"{self.rows()} " + self.update(lambda: self.element("i", self.pick("0", "m - 1")))

    def statement(self):
        return self.pick(
            self.update(self.point), self.update(self.point), f"sum = MIX(sum, {self.point()});",
            "*scale = MIX(*scale, 1);", f"{self.point()} = 9 + 9 * sin(t);",
            f"sum = MIX(sum, peek(&{self.point()}));",
            f"sum = MIX(sum, *(volatile Element *)&{self.point()});",
            f"if ({self.point()} == 12345) return sum;", "grid->n = n - t % 2;",
            'printf("step %d\\n", t);', "sum = MIX(sum, errno);", "errno = 0;",
            "sum = MIX(sum, exp(t % 2 * 900) > 1);")

    def roots(self):
        """Each call may set errno, and to either of two values."""
        def call():
            return self.pick(f"sqrt({self.element()} - 5.0) > 20", f"exp({self.element()}) > 9")
        return f"{self.rows()} {self.columns()} {self.element()} = MIX({call()}, {call()});"

    def bulk(self):
        length = self.pick("n * width", "n * width", "width") + " * sizeof(Element)"
        to, source = (f"&{self.element(self.pick('0', '0', '1'), '0')}" for _ in range(2))
        return self.pick(f"memmove({to}, {source}, {length});",
                         f"memmove({to}, {source}, {length});",
                         f"memset(&{self.element('n - 1', '0')}, 0, m * sizeof(Element));")

    def swap(self):
        one, other = self.pick(("a", "b"), ("a", "b"), ("grid->u", "grid->v"), ("globalField", "c"))
        return f"{{ Element *old = {one}; {one} = {other}; {other} = old; }}"

    def reduction(self):
        total = self.pick("sum", "sum", "*scale")
        return f"{self.rows()} {self.columns()} {total} = MIX({total}, {self.element()});"

    def stored_sum(self):
        use = self.pick(f"{self.point()} = MIX(own, 1);", "*scale = own;", "sum = own;",
                        "if (t % 3 == 1) sum = MIX(sum, own);", "if (t == 2) return own;")
        write = self.pick("", self.update(self.element))
        return (f"Element own = t; {self.rows()} {self.columns()} "
                f"{{ own = MIX(own, {self.element()}); {write} }} {use}")

    def recurrence(self):
        return (f"{{ Element last = t; {self.rows()} {self.columns()} "
                f"{self.element()} = last = MIX(last, {self.element()}); }}")

    def local_array(self):
        return (f"{{ Element row[SIDE + 4]; for (long j = 0; j < m; j++) row[j] = j + t; "
                f"{self.rows()} for (long j = 0; j < m; j++) "
                f"{self.element()} = MIX({self.element()}, row[j]); }}")

    def cell_array(self):
        """It is declared for each cell, or keeps a value from row to row."""
        declaration = "Element parts[3];"
        outside, inside = self.pick((declaration, ""), ("", declaration))
        earlier = "i > 0 ? parts[j % 3] : 0" if outside else "t"
        return (f"{outside} for (long i = 0; i < n; i++) {self.columns()} {{ {inside} "
                f"Element earlier = {earlier}; {NO_UNROLLING} for (int k = 0; k < 3; k++) "
                f"parts[k] = {self.array()}[(i + k - 1) * width + j]; "
                f"{self.element()} = MIX(parts[i % 3], earlier); }}")

    def components(self):
        def element():
            return self.element("k * (n / 3) + i")
        return (f'{self.pick("", NO_UNROLLING)} for (int k = 0; k < 3; k++) '
                f"{self.loop('i', 'n / 3')} {self.columns()} {self.update(element)}")

    def by_table(self):
        def element():
            return self.element(self.pick("0", "n - 1", "n / 2", "j % n"),
                                self.pick("j", "someColumns[j]"))
        work = self.pick(self.update(element), f"sum = MIX(sum, {element()});")
        return f"{self.columns()} {work}"

    def last_counter(self):
        return (f"long i; for (i = 1; i < {self.pick('n', 'globalRows')}; i += {self.pick(1, 2)}) "
                f"{self.columns()} {self.element()} = MIX(exp({self.element()}) > 9, t); "
                f"{self.point()} = i;")

    def work_array(self):
        length = self.pick("n * width", "1 << 17")
        return (f"Element *work = calloc({length}, sizeof *work); "
                f"{self.rows()} {self.columns()} work[i * width + j] = MIX({self.element()}, t); "
                f"{self.rows()} {self.columns()} "
                f"{self.element()} = MIX({self.element()}, work[i * width + j]); free(work);")

    def moving_bound(self):
        """The nest may change the member that bounds it."""
        return (f"for (long i = 0; i < n; i++) {{ for (long j = 0; j < (long)grid->m; j++) "
                f"{self.update(self.element)} bounds[i % 2 * alias] = m - 1; }}")

    def shared_loop(self, directive):
        array = self.array()
        if self.random.random() < 0.3:
            kind = self.pick("int", "long")
            return (f'_Pragma("omp {directive} collapse(2)") for ({kind} i = 1; i < n; i++) '
                    f"{self.columns()} {array}[i * width + j] = MIX({array}[i * width + j], i);")
        return (f'_Pragma("omp {directive}") for (int i = 0; i < n; i++) {self.columns()} '
                f"{array}[i * width + j] = MIX({array}[i * width + j + 1], t);")

    def parallel(self):
        return self.shared_loop("parallel for" + self.pick(
            "", "", "", " schedule(dynamic, 2)", " schedule(guided)", " schedule(static, 2)"))

    def team(self):
        """The threads read each other's rows, of two arrays that are sure to be apart."""
        def sweep(to, source):
            work = (f"{self.columns()} {to}[i * width + j] = MIX("
                    f"{source}[(i{self.shift()}) * width + j], "
                    f"{source}[(i{self.shift()}) * width]);")
            if self.random.random() < 0.4:
                return (f"for (int i = n * THREAD / THREADS, end = n * (THREAD + 1) / THREADS; "
                        f'i < end; i++) {work} _Pragma("omp barrier")')
            name = f"{self.name}Share{len(self.functions)}"
            self.functions.append(
                f"__attribute__((noinline)) void {name}(PARAMETERS, Element *one, Element *two) "
                f'{{ _Pragma("omp for") for (int i = 0; i < n; i++) {work} }}')
            return f"{name}(ARGUMENTS, one, two);"

        def alone():
            row, source = (self.pick("0", "n - 1", "n / 2") for _ in range(2))
            return self.pick("", "", '_Pragma("omp single") { ' + self.pick(
                "for (int j = 0; j < m; j++) "
                f"one[({row}) * width + j] = two[({source}) * width + j];",
                f"sum = MIX(sum, two[({row}) * width]);", 'printf("step %d\\n", t);',
                f"sum = MIX(sum, peek(one + ({row}) * width));") + " }")
        return ("Element *both = calloc(2 * (n + 4) * width, sizeof *both); "
                "Element *one = both + 2 * width, *two = one + (n + 4) * width; "
                f"memcpy(one, {self.array()}, n * width * sizeof *one); "
                '_Pragma("omp parallel") for (int t = 0; t < steps; t++) '
                f"{{ {sweep('two', 'one')} {alone()} {sweep('one', 'two')} {alone()} }} "
                f"memcpy({self.array()}, one, n * width * sizeof *one); free(both);")

    def region(self):
        def alone():
            work = self.pick(self.swap(), self.update(self.point), self.row_boundary(),
                             f"sum = MIX(sum, {self.point()});", 'printf("step %d\\n", t);')
            return self.pick(f'_Pragma("omp single") {{ {work} }}',
                             f'_Pragma("omp master") {{ {work} }} _Pragma("omp barrier")')
        parts = [self.pick(self.shared_loop("for"), self.shared_loop("for"), alone(),
                           self.shared_loop("for nowait") + ' _Pragma("omp barrier")')
                 for _ in range(self.pick(2, 3, 4))]
        loop = self.pick("", "for (int t = 0; t < steps; t++)")
        return f'_Pragma("omp parallel") {loop} {{ {" ".join(parts)} }}'

    def call(self):
        body = self.items(self.pick(1, 2, 3), self.pick(True, False, False))
        name = f"{self.name}Step{len(self.functions)}"
        linkage = self.pick("static ", "")
        self.functions.append(
            f"__attribute__((noinline)) {linkage}Element {name}(PARAMETERS, int t, Element sum) "
            f"{{\n{body}\n  return sum;\n}}")
        # A call through a pointer is like one to another file.
        pointer = f"Element (*volatile step)(PARAMETERS, int, Element) = {name};"
        return self.pick(f"sum = {name}(ARGUMENTS, t, sum);",
                         f"{pointer} sum = step(ARGUMENTS, t, sum);",
                         f"{pointer} step(ARGUMENTS, t, sum);")

    def items(self, count, may_call=True):
        weights = {self.stencil: 10, self.wrapped: 4, self.flat: 2,
                   self.triangle: 0.5, self.transposed: 0.6,
                   self.columns_first: 2, self.product: 0.8,
                   self.row_boundary: 2.5, self.column_boundary: 1.5, self.statement: 3,
                   self.bulk: 1.5, self.swap: 2.5, self.reduction: 0.8, self.recurrence: 0.7,
                   self.local_array: 0.6, self.moving_bound: 0.3, self.parallel: 1,
                   self.through_rows: 4, self.region: 2, self.stored_sum: 2,
                   self.cell_array: 1.5, self.components: 1.5, self.by_table: 2,
                   self.last_counter: 1, self.work_array: 1.5, self.team: 2,
                   self.roots: 1, self.call: 3 if may_call else 0}
        kinds = self.weighted(weights, count)
        return "\n".join(
            "  " + self.pick("", "", f"if (options >> {self.random.randrange(8)} & 1) ")
            + f"{{ {kind()} }}" for kind in kinds)

    def generate(self):
        before, step, after = (self.items(self.random.randint(*count))
                               for count in [(0, 1), (1, 5), (0, 1)])
        return "\n".join([
            *self.functions, f"Element {self.name}(PARAMETERS) {{", "  Element sum = 0;",
            "  int t = 0;", before, "  for (; t < steps; t++) {", step, "  }", after,
            "  return sum;\n}"])


def main():
    seed, count = (int(text) for text in sys.argv[1:3])
    generator = random.Random(seed)
    names = [f"sequence{number}" for number in range(count)]
    print('#include "chain_harness.h"')
    # OpenMP's library sets errno as it starts.
    print("__attribute__((constructor)) static void startTeam(void) "
          '{ _Pragma("omp parallel") peek(&threshold); }')
    for name in names:
        print(Sequence(generator, name).generate())
    print(f"Sequence *const Sequences[] = {{{', '.join(names)}, NULL}};")


if __name__ == "__main__":
    main()
