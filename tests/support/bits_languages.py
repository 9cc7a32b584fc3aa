"""Spells the sequences of generate_bits.py in C and in Fortran.

A statement is a list of lines. Each sequence adds to three files: its constants, its nests, and a
caller that passes it more constants. Only LTO lets the compiler see them together.
"""

SIZES = ["n", "m", "width", "steps", "options"]
SCALARS = ["s0", "s1", "s2"]


def indented(lines):
    return ["  " + line for line in lines]


def offset(text, amount):
    return f"{text} {'+' if amount > 0 else '-'} {abs(amount)}" if amount else text


class Language:
    def __init__(self, sequence):
        self.sequence = sequence
        self.name = sequence.name
        self.is_single = sequence.element_bytes == 4

    def size_arguments(self):
        """A size that is a constant in the file of the nests is no parameter."""
        return [name for name in SIZES if name not in self.sequence.own_sizes]

    def parameters(self):
        return [*self.sequence.arrays, *self.size_arguments(), *self.sequence.arguments]

    def passed(self, size):
        sequence = self.sequence
        return [*(str(sequence.passed_sizes.get(name, size(SIZES.index(name))))
                  for name in self.size_arguments()),
                *map(self.literal, sequence.arguments.values())]


class C(Language):
    suffix = "c"
    first = 0

    def __init__(self, sequence):
        super().__init__(sequence)
        self.type = "float" if self.is_single else "double"
        self.counter_type = sequence.pick("int", "long")
        self.restrict = "" if sequence.may_overlap else sequence.pick("", "restrict ")

    def literal(self, value, may_widen=False):
        return f"{float(value)}{'f' if self.is_single and not may_widen else ''}"

    def real(self, integer):
        return f"({self.type})({integer})"

    def remainder(self, integer, divisor):
        return f"{integer} % {divisor}"

    def function(self, name, *arguments):
        name = {"abs": "fabs", "max": "fmax"}.get(name, name)
        return f"{name}{'f' if self.is_single else ''}({', '.join(arguments)})"

    def power(self, base, exponent):
        return self.function("pow", base, exponent)

    def entry(self, table, index):
        return f"{table}[{index}]"

    def element(self, array, row, column):
        return f"{array}[{row}]" if column is None else f"{array}[({row}) * width + {column}]"

    def last(self, count):
        return f"{count} - 1"

    def assign(self, place, value):
        return [f"{place} = {value};"]

    def loop(self, counter, count, body, margin=0, step=1, directive=None):
        end = offset(count, -margin)
        head = (f"{counter} = {margin}; {counter} < {end}; {counter} += {step}" if step > 0
                else f"{counter} = {end} - 1; {counter} >= {margin}; {counter}--")
        return [*([f"#pragma omp {directive}"] if directive else []),
                f"for ({self.counter_type} {head}) {{", *indented(body), "}"]

    def construct(self, name, body):
        return [f"#pragma omp {name}", "{", *indented(body), "}"]

    def when(self, condition, body):
        return [f"if ({condition}) {{", *indented(body), "}"]

    def option(self, bit):
        return f"options >> {bit} & 1"

    def swap(self, one, other):
        return [f"{{ {self.type} *old = {one}; {one} = {other}; {other} = old; }}"]

    def copy(self, to, source):
        return [f"memmove({to}, {source}, sizeof *{to} * n * width);"]

    def call(self, name):
        arguments = ", ".join([*self.parameters(), "t", *SCALARS])
        # A call through a pointer goes by way of a twin, as one to another file does.
        pointer = f"__typeof__(&{name}) volatile step = {name};"
        return [self.sequence.pick(f"{name}({arguments});", f"{{ {pointer} step({arguments}); }}")]

    def signature(self, name, *more):
        sequence = self.sequence
        # The source may be the target under another name.
        arrays = [f"{self.type} *{'' if array in ('source', 'target') else self.restrict}{array}"
                  for array in sequence.arrays]
        parameters = [*arrays, *(f"int {size}" for size in self.size_arguments()),
                      *(f"{self.type} {argument}" for argument in sequence.arguments), *more]
        return f"void {name}({', '.join(parameters)})"

    def routine(self, signature, body):
        sizes = [f"const int {name} = {size};" for name, size in self.sequence.own_sizes.items()]
        return [f"{signature} {{", *indented([*sizes, f"{self.type} r0, r1;", *body]), "}"]

    def table(self, name, values):
        return f"const {self.type} {name}[] = {{{', '.join(map(self.literal, values))}}};"

    def files(self, body):
        sequence, real = self.sequence, self.type
        constants, nests = [], []
        for name, value in sequence.variables.items():
            kind, text = ("int", value) if isinstance(value, int) else (real, self.literal(value))
            kind = sequence.pick("const ", "") + kind
            constants.append(f"{kind} {name} = {text};")
            nests.append(f"extern {kind} {name};")
        for name, value in sequence.getters.items():
            constants.append(f"{real} {name}(void) {{ return {self.literal(value)}; }}")
            nests.append(f"{real} {name}(void);")
        for name, values in sequence.other_tables.items():
            constants.append(self.table(name, values))
            nests.append(f"extern const {real} {name}[];")
        nests += ["static " + self.table(*table) for table in sequence.own_tables.items()]
        for name, lines in sequence.functions:
            signature = self.signature(name, "int t", *(f"{real} {each}" for each in SCALARS))
            linkage = sequence.pick("", "static ", "__attribute__((noinline)) static ")
            nests += self.routine(linkage + signature, lines)
        main = self.signature(f"{self.name}_run", "double *results")
        nests += self.routine(main, [
            f"{real} {', '.join(SCALARS)};", "const int t = 0;", *body,
            *(f"results[{index}] = {name};" for index, name in enumerate(SCALARS))])
        passed = [*(f"arrays[{index}]" for index in range(len(sequence.arrays))),
                  *self.passed(lambda index: f"sizes[{index}]"), "results"]
        callers = [f"{main};",
                   f"void {self.name}(void *const *arrays, const int *sizes, double *results) {{",
                   f"  {self.name}_run({', '.join(passed)});", "}"]
        return {"constants": constants, "callers": callers,
                "nests": ["#include <math.h>", "#include <string.h>", *nests]}


class Fortran(Language):
    suffix = "f90"
    first = 1

    def __init__(self, sequence):
        super().__init__(sequence)
        self.type = f"real({sequence.element_bytes})"
        self.style = "pointer" if sequence.may_overlap else sequence.pick("explicit", "assumed")
        self.pointer = sequence.pick("pointer", "pointer, contiguous")
        self.shape, self.deferred = ("n", ":") if sequence.is_line else ("width, n", ":, :")

    def literal(self, value, may_widen=False):
        return f"{float(value)}_{self.sequence.element_bytes}"

    def real(self, integer):
        return f"real({integer}, {self.sequence.element_bytes})"

    def remainder(self, integer, divisor):
        return f"mod({integer}, {divisor}) + 1"

    def function(self, name, *arguments):
        return f"{name}({', '.join(arguments)})"

    def power(self, base, exponent):
        return f"({base})**({exponent})"

    def entry(self, table, index):
        return f"{table}({index})"

    def element(self, array, row, column):
        return f"{array}({row})" if column is None else f"{array}({column}, {row})"

    def last(self, count):
        return count

    def assign(self, place, value):
        return [f"{place} = {value}"]

    def loop(self, counter, count, body, margin=0, step=1, directive=None):
        start, end = 1 + margin, offset(count, -margin)
        head = f"{start}, {end}, {step}" if step > 0 else f"{end}, {start}, -1"
        return [*([f"!$omp {directive.replace('for', 'do')}"]
                  if directive else []),
                f"do {counter} = {head}", *indented(body), "end do"]

    def construct(self, name, body):
        return [f"!$omp {name}", *indented(body), f"!$omp end {name}"]

    def when(self, condition, body):
        return [f"if ({condition}) then", *indented(body), "end if"]

    def option(self, bit):
        return f"btest(options, {bit})"

    def swap(self, one, other):
        if self.style != "pointer":
            return self.copy(one, other)
        return [f"old => {one}", f"{one} => {other}", f"{other} => old"]

    def copy(self, to, source):
        return self.assign(to, source)

    def call(self, name):
        return [f"call {name}({', '.join([*self.parameters(), 't', *SCALARS])})"]

    def declaration(self, array):
        # The source may be the target under another name.
        if self.style == "pointer" or array in ("source", "target"):
            return f"{self.type}, {self.pointer} :: {array}({self.deferred})"
        shape = self.shape if self.style == "explicit" else self.deferred
        return f"{self.type} :: {array}({shape})"

    def routine(self, name, more, body):
        sequence = self.sequence
        return [f"subroutine {name}({', '.join([*self.parameters(), *more])})", *indented([
            *(f"integer, parameter :: {size} = {value}"
              for size, value in sequence.own_sizes.items()),
            f"integer :: {', '.join(self.size_arguments())}, i, j, t",
            *map(self.declaration, sequence.arrays),
            f"{self.type}, {self.pointer} :: old({self.deferred})",
            f"{self.type} :: {', '.join([*sequence.arguments, *SCALARS])}, r0, r1",
            *body]), "end subroutine"]

    def table(self, attribute, name, values):
        return (f"{self.type}, {attribute} :: {name}({len(values)}) = "
                f"[{', '.join(map(self.literal, values))}]")

    def files(self, body):
        sequence, real = self.sequence, self.type
        constants = [f"module {self.name}_constants"]
        for name, value in sequence.variables.items():
            constants.append(f"integer :: {name} = {value}" if isinstance(value, int)
                             else f"{real} :: {name} = {self.literal(value)}")
        constants += [self.table("protected", *table) for table in sequence.other_tables.items()]
        constants.append("contains")
        for name, value in sequence.getters.items():
            constants += [f"pure {real} function {name}()", f"  {name} = {self.literal(value)}",
                          "end function"]
        nests = [f"module {self.name}_nests", f"use {self.name}_constants", "implicit none",
                 *(self.table("parameter", *table) for table in sequence.own_tables.items()),
                 "contains"]
        for name, lines in sequence.functions:
            nests += self.routine(name, ["t", *SCALARS], lines)
        nests += self.routine(f"{self.name}_run", ["results"], [
            "real(8) :: results(3)", "t = 1", *body,
            *(f"results({index}) = {name}" for index, name in enumerate(SCALARS, 1))])
        shape = "sizes(1)" if sequence.is_line else "sizes(3), sizes(1)"
        passed = [*sequence.arrays, *self.passed(lambda index: f"sizes({index + 1})"), "results"]
        callers = [f"subroutine {self.name}(arrays, sizes, results) bind(c)", *indented([
            "use iso_c_binding, only: c_ptr, c_f_pointer", f"use {self.name}_nests",
            "type(c_ptr) :: arrays(*)", "integer :: sizes(*)", "real(8) :: results(3)",
            *(f"{real}, {self.pointer} :: {array}({self.deferred})" for array in sequence.arrays),
            *(f"call c_f_pointer(arrays({index}), {array}, [{shape}])"
              for index, array in enumerate(sequence.arrays, 1)),
            f"call {self.name}_run({', '.join(passed)})"]), "end subroutine"]
        return {"constants": [*constants, "end module"], "nests": [*nests, "end module"],
                "callers": callers}
