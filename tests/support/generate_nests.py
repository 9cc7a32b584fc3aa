"""Usage: generate_nests.py SEED COUNT [near-misses]

Prints a C program of random loop nests. It prints a digest of all memory after each.

Built with -DAUDIT, each access to an array is also reported to nest_harness.h, which compares the
pages touched with those that the same nests prefetched when built with the plugin.

With near-misses, the nests overwrite an array or read it for the last time, or very nearly.
"""

import random
import sys

from near_misses import NearMiss

INDEX_TYPES = ["int", "long", "unsigned", "size_t"]


class Nest:
    """Loop counters stay within [0, n) with n <= SIDE, so every subscript is in bounds."""

    def __init__(self, generator):
        self.random = generator
        self.lines = []
        self.counters = []
        self.is_regular = True

    def emit(self, line):
        self.lines.append("  " * (len(self.counters) + 1) + line)

    def open_loop(self):
        name = "ijk"[len(self.counters)]
        kind = self.random.choice(INDEX_TYPES)
        bound = self.random.choice(["n", "n", "m", "(long)shape->n"])
        step = self.random.choice(["1", "1", "1", "2", "7", "step"])
        forms = [
            f"for ({kind} {name} = 0; {name} < ({kind}){bound}; {name} += {step})",
            f"for (long {name} = {bound} - 1; {name} >= 0; {name} -= {step})",
            f"for ({kind} {name} = 0; {name} != ({kind}){bound}; {name}++)",
        ]
        if self.counters:
            outer = self.counters[-1]
            forms += [
                f"for (long {name} = 0; {name} <= (long){outer}; {name}++)",
                f"for (long {name} = {outer} + 1; {name} < n; {name}++)",
            ]
        self.emit(self.random.choice(forms) + " {")
        self.counters.append(name)

    def close_loop(self):
        self.counters.pop()
        self.emit("}")

    def subscript(self):
        row, column = (self.random.choice(self.counters) for _ in range(2))
        shift = self.random.choice(["", "", " + 1", " + 5", " + width"])
        form = self.random.choices(
            [
                f"{row} * width + {column}",
                f"{row} * SIDE + {column}",
                f"(n + m - {row}) * width + {column}",
                f"{column} * 3",
                f"{row} + {column}",
                f"order[{column}]",
                f"order[order[{column}] % SIDE]",
                f"{column} * {row} % divisor",
            ],
            weights=[5, 2, 1, 2, 1, 1, 0.5, 0.5],
        )[0]
        self.is_regular &= "order" not in form and "%" not in form
        return form + shift

    def reference(self):
        return f"AT({self.random.choice('abc')}, {self.subscript()})"

    def statement(self):
        counter = self.random.choice(self.counters)
        choice = self.random.choices(
            ["store", "sum", "guarded", "bounded", "exit", "reorder", "rows"],
            weights=[6, 3, 1, 1, 1, 0.4, 0.6],
        )[0]
        if choice == "store":
            self.emit(f"{self.reference()} = {self.reference()} * 3 + {self.reference()};")
        elif choice == "sum":
            self.emit(f"sum = sum * 5 + {self.reference()};")
        elif choice == "guarded":
            self.emit(f"if (sum % 4 == 1) {self.reference()} ^= sum;")
        elif choice == "bounded":
            test = self.random.choice([">= m / 2", "< m", "== 3"])
            self.emit(f"if ((long){counter} {test}) {self.reference()} += 7;")
        elif choice == "exit":
            leave = self.random.choice(["break", "continue", "return sum"])
            self.emit(f"if ((sum += {self.reference()}) % 97 == 0) {leave};")
        elif choice == "reorder":
            self.emit(f"order[{counter} + 1] = sum % SIDE;")
        else:
            self.is_regular = False
            self.emit(f"for (long at = starts[{counter}]; at < starts[{counter} + 1]; at++)")
            self.emit("  sum += AT(a, order[at]);")

    def body(self, depth):
        self.open_loop()
        if depth > 1:
            for _ in range(self.random.choice([1, 1, 1, 2])):
                self.body(depth - 1)
        for _ in range(self.random.randint(0 if depth > 1 else 1, 2)):
            self.statement()
        self.close_loop()

    def generate(self):
        for _ in range(self.random.choice([1, 1, 2])):
            self.body(self.random.choice([1, 2, 2, 3]))


def main():
    seed, count = (int(text) for text in sys.argv[1:3])
    generator = random.Random(seed)
    print('#include "nest_harness.h"')
    table = []
    for number in range(count):
        nest = (NearMiss if sys.argv[3:] == ["near-misses"] else Nest)(generator)
        nest.generate()
        print(f"\nNEST(nest{number}) {{\n  uint64_t sum = 0;", *nest.lines, sep="\n")
        print("  return sum;\n}")
        table.append(f"{{nest{number}, {int(nest.is_regular)}}}")
    print(f"\nconst struct Entry Nests[] = {{{', '.join(table)}, {{NULL, 0}}}};")


if __name__ == "__main__":
    main()
