long sumUpTo(long count);

int main(void) {
  const long count = 20000000;
  return sumUpTo(count) != count * (count - 1) / 2;
}
