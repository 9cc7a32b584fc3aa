"""Nests for generate_nests.py whose contents may be discarded, and ones that differ by a flaw."""

INDEX_TYPES = ["int", "long", "unsigned", "size_t"]

# Members, and which of them are stored. Several have padding.
STRUCTURES = [
    ("uint64_t x, y;", "xy"),
    ("uint64_t x, y;", "y"),
    ("uint32_t x, y;", "xy"),
    ("uint32_t x; uint64_t y;", "xy"),
    ("uint64_t x; uint16_t y;", "xy"),
    ("long double x;", "x"),
    ("uint32_t x : 20, y : 8;", "xy"),
]


class NearMiss:
    """All subscripts stay below 2 SIDE SIDE."""

    is_regular = False

    def __init__(self, generator):
        self.pick = generator.choice
        self.random = generator
        self.lines = []
        self.target, self.source = self.pick(["ab", "ab", "ba", "ac"])

    def emit(self, *lines):
        self.lines += ["  " + line for line in lines]

    def rarely(self, *flaws, otherwise=""):
        return self.pick(flaws) if self.random.random() < 0.25 else otherwise

    def loop(self, name, bound):
        kind = self.pick(INDEX_TYPES)
        first = self.rarely("1", "step", otherwise="0")
        step = self.rarely("2", "step", otherwise="1")
        bound = self.rarely(f"({bound} > 0 ? {bound} - 1 : 0)", otherwise=bound)
        if self.random.random() < 0.25:
            return f"for (long {name} = {bound} - 1; {name} >= {first}; {name} -= {step})"
        return f"for ({kind} {name} = {first}; {name} < ({kind})({bound}); {name} += {step})"

    def value(self, at):
        return self.pick([
            f"({at}) * 7 + 1",
            f"{self.source}[{at}] + 1",
            f"{self.source}[{at}] ^ {self.source}[{at} + 9]",
            f"{self.source}[SIDE * SIDE - ({at})]",
            f"c[{at}] * 3",
            self.pick([
                f"{self.target}[{at} + 1]",
                f"{self.target}[{at} + width]",
                f"{self.target}[{at} + n * m / 2]",
                f"{self.source}[order[({at}) % SIDE]]",
                f"{self.source}[(uint8_t)(({at}) * 5)]",
                f"((uint32_t *){self.source})[2 * ({at})]",
                f"({at}) + {self.target}[n * m / 3]",
                f"peek(&{self.target}[{at} + 2])",
            ]),
        ])

    def store(self, at):
        place = f"{self.target}[{at}]"
        store = f"{place} = {self.value(at)};"
        chance = f"c[{at}] % 4093 == 7"
        return self.rarely(
            f"if ({chance}) {self.pick(['break', 'continue', 'return 1'])}; {store}",
            f"if (({at}) != 777) {store}",
            f"if (step == 1) {store}",
            f"if ({chance}) {place} = 5; else {store}",
            f"if ({chance}) c[0] = 5; else {store}",
            f"{store} c[{at}] = 1; sum += {place};",
            f"sum += {place}; {store}",
            otherwise=store,
        )

    def line(self):
        self.emit(f"{self.loop('i', 'n * m')} {{ {self.store('i')} }}")

    def grid(self):
        width = self.pick(["m", "m", "width", "SIDE"])
        loops = [self.loop("i", "n"), self.loop("j", "m")]
        self.random.shuffle(loops)
        self.emit(*loops, f"  {{ {self.store(f'i * {width} + j')} }}")

    def rows(self):
        """Each row is written in parts, and may be read before or after."""
        row = f"{self.target} + i * m"
        read = f"for (long j = 0; j < m; j++) sum += {self.target}[i * m + j];"
        parts = self.pick([
            [f"{self.loop('j', 'm')} {{ {self.store('i * m + j')} }}"],
            [f"({row})[0] = 1;", f"({row})[{self.rarely('m / 2', otherwise='m - 1')}] = 2;",
             f"for (long j = 1; j < m - 1; j++) {{ {self.store('i * m + j')} }}"],
            [f"memset({row}, i, {self.rarely('m * 8 - 1', otherwise='m * 8')});"],
            [f"memmove({row}, {self.source} + i * width, m * 8);"],
        ])
        if self.random.random() < 0.4:
            parts.insert(self.pick([0, len(parts), len(parts)]), read)
        self.emit("if (m < 2) return 0;", self.loop("i", "n") + " {", *parts, "}")

    def triangles(self):
        at = f"i * {self.rarely('(long)width', otherwise='(long)n')} + j"
        place = f"{self.target}[{at}]"
        below, above = self.pick([("< i", "i"), ("<= i", "i + 1"), ("<= i", "i"), ("< i", "i + 1")])
        self.emit("for (long i = 0; i < n; i++) {",
                  f"  for (long j = 0; j {below}; j++) {place} = {self.value(at)};",
                  f"  for (long j = {above}; j < {self.rarely('m', otherwise='n')}; j++)",
                  f"    {self.rarely('if (j != 9)', 'if (c[j] % 50)')} {place} = j;", "}")

    def searches(self):
        """The first row's bound has wrapped round, and only the break ends it."""
        self.emit("if (n < SIDE) return 0;",
                  f"uint64_t *to = {self.target} + 5000;", "to[100] = 7;",
                  "for (size_t i = 0; i < (size_t)n * 20; i++) {", "  uint64_t found = 0;",
                  f"  for (size_t j = 0; j < i - 1 && {self.target}[j] != 7; j++)",
                  f"    found += {self.target}[j];", "  to[i] = found;", "}")

    def structures(self):
        members, stored = self.pick(STRUCTURES)
        self.emit(f"struct {{ {members} }} *items = (void *){self.target};",
                  self.loop("i", "n * m / 2") + " {",
                  *(f"  items[i].{member} = c[i] % 200;" for member in stored), "}")

    def bulk(self):
        self.emit(self.pick([
            f"memset({self.target} + step, 3, n * m * 8);",
            f"memmove({self.target}, {self.source}, n * m * 8);",
            f"memmove({self.target} + width, {self.target} + n * m / 2, n * m * 8);",
        ]))

    def threads(self):
        """Their shares end in the middle of pages."""
        schedule = self.pick(["static", "static, 2100", "dynamic, 2501", "static, 1"])
        self.emit(f"#pragma omp parallel for num_threads(3) schedule({schedule})",
                  "for (long i = 0; i < (long)n * m; i++)",
                  f"  {self.rarely('if (c[i] % 999)')} a[i] = c[i] + 1;")

    def last_read(self):
        read = self.pick(["t[i]", "t[i] + t[i + width]", "t[i + 40000] ^ t[i]", "t[2 * i]",
                          "t[i] + (i >= 70000 ? t[i - 70000] : 0)"])
        read += self.rarely(" + t[5]", " + t[i / 2]", " + t[count - i]", " + t[order[i % SIDE]]",
                            " + peek(t + i / 2)", " + other[i / 2]")
        self.emit("if (n != SIDE) return 0;",
                  "const long count = 150000 + m;",
                  "uint64_t *t = malloc(16 << 20), *other = step == 1 ? t : c;",
                  "if (step != 1) return free(t), 0;",
                  "for (long i = 0; i < 2 * count + 2; i++) t[i] = i * i;",
                  self.rarely("for (int round = 0; round <= step; round++)"),
                  f"{self.loop('i', 'count')} sum = sum * 3 + {read};",
                  self.rarely("sum += t[count / 2];", "sum += peek(other + count / 2);",
                              "memcpy(a, t + 50000, 8 * n);"),
                  "free(t);")

    def generate(self):
        self.pick([self.line, self.line, self.grid, self.grid, self.rows, self.rows, self.triangles,
                   self.searches, self.structures, self.bulk, self.threads, self.last_read])()
