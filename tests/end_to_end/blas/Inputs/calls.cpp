// Usage: calls LIBRARY PRECISIONS SIZE THREADS ROUTINE...
//
// Opens a library privately, and prints a digest of what each routine gives for every choice of its
// letters. Sizes are ragged and near SIZE, and leading dimensions are longer than they need be.
#include "checks.h"

#include <array>
#include <cmath>
#include <complex>
#include <dlfcn.h>
#include <map>
#include <random>
#include <string>
#include <tuple>
#include <vector>

namespace {

/// Letters stand for arguments as in runtime/blas/routines.h.
const std::map<std::string, std::string> Roles{
    {"gemm", "tTmnkxAaBbyCc"}, {"symm", "sumnxAaBbyCc"}, {"hemm", "sumnxAaBbyCc"},
    {"syrk", "utnkxAayCc"},    {"herk", "utnkxAayCc"},   {"trmm", "sutdmnxAaBb"},
    {"trsm", "sutdmnxAaBb"},   {"potrf", "unAai"},       {"getrf", "mnAapi"}};

std::linear_congruential_engine<uint64_t, 6364136223846793005U, 1, 0> generator;

long between(long least, long most) {
  return std::uniform_int_distribution(least, most)(generator);
}

template <typename Real>
class Caller {
public:
  Caller(void *function, std::string name, bool isComplex, long size)
      : function_(function), name_(std::move(name)), roles_(Roles.at(name_)),
        parts_(isComplex ? 2 : 1), size_(size) {}

  /// Goes through the choices for each letter from this argument on.
  void callAll(size_t index = 0) {
    if (index == roles_.size()) {
      callOnce();
      return;
    }
    const char role = roles_[index];
    for (const char letter : choicesFor(role)) {
      letters_[role] = letter;
      callAll(index + 1);
    }
  }

private:
  std::string choicesFor(char role) const {
    if (role == 's' || role == 'u')
      return role == 's' ? "LR" : "UL";
    if (role != 't' && role != 'T')
      return " ";
    if (name_ == "herk")
      return "NC";
    return parts_ == 1 || name_ == "syrk" ? "NT" : "NTC";
  }

  std::pair<long, long> shapeOf(char role) {
    const auto [m, n, k] = std::tuple(numbers_['m'], numbers_['n'], numbers_['k']);
    const auto flipped = [&](char letter, long rows, long columns) {
      return letters_[letter] == 'N' ? std::pair(rows, columns) : std::pair(columns, rows);
    };
    if (name_ == "gemm" && role != 'C')
      return role == 'A' ? flipped('t', m, k) : flipped('T', k, n);
    if (roles_.find('m') == std::string::npos)
      return role == 'A' && name_ != "potrf" ? flipped('t', n, k) : std::pair(n, n);
    const long order = letters_['s'] == 'L' ? m : n;
    return role == 'A' && name_ != "getrf" ? std::pair(order, order) : std::pair(m, n);
  }

  void fill(char role, bool withNans) {
    const auto [rows, columns] = shapeOf(role);
    const long stride = numbers_[static_cast<char>(role - 'A' + 'a')] = rows + between(0, 5);
    const bool isRegular = role == 'A' && (name_.starts_with("tr") || name_ == "potrf");
    const auto noise = [] {
      return static_cast<Real>(static_cast<int64_t>(generator())) * 0x1p-63F;
    };
    std::vector<Real> &matrix = arrays_[role];
    matrix.resize(stride * columns * parts_);
    for (Real &value : matrix)
      value = withNans ? NAN : noise() / static_cast<Real>(isRegular ? 2 * rows : 1);
    for (long index = 0; isRegular && index < rows; ++index)
      matrix[index * (stride + 1) * parts_] += 2;
  }

  void callOnce() {
    // Round sizes, of which there is one in three, have fewer edges.
    const long multiple = between(0, 2) == 0 ? 8 : 1;
    for (const char role : {'m', 'n', 'k'})
      numbers_[role] = between(size_, size_ * 3 / 2) / multiple * multiple;
    letters_['d'] = "NU"[between(0, 1)];
    const std::array<Real, 4> factors{0, 1, -1, static_cast<Real>(0.37)};
    const Real beta = factors.at(between(0, 3));
    arrays_['x'] = {factors.at(between(1, 3)), static_cast<Real>(between(0, 1))};
    arrays_['y'] = {beta, beta == 0 ? 0 : static_cast<Real>(between(0, 1))};
    arrays_['p'].assign(2 * numbers_['m'], 0);
    numbers_['i'] = 0;

    std::array<void *, 13> arguments{};
    for (size_t index = 0; const char role : roles_) {
      if (role == 'A' || role == 'B' || role == 'C')
        fill(role, role == 'C' && beta == 0);
      arguments.at(index++) = addressFor(role);
    }
    std::apply(
        [&](auto... all) { reinterpret_cast<void (*)(decltype(all)...)>(function_)(all...); },
        arguments);

    printf("%s %zu %c%c%c%c %ld %ld %ld: info %ld", name_.c_str(), sizeof(Real) * parts_,
           shown('s'), shown('u'), shown('t'), shown('T'), numbers_['m'], numbers_['n'],
           numbers_['k'], numbers_['i']);
    for (const auto &[role, array] : arrays_)
      printf(" %zx", std::hash<std::string_view>()({reinterpret_cast<const char *>(array.data()),
                                                    array.size() * sizeof(Real)}));
    printf("\n");
  }

  /// An integer of 64 bits is also one of 32.
  void *addressFor(char role) {
    if (arrays_.contains(role))
      return arrays_[role].data();
    return numbers_.contains(role) ? static_cast<void *>(&numbers_[role]) : &letters_[role];
  }

  char shown(char role) { return roles_.find(role) != std::string::npos ? letters_[role] : '-'; }

  void *function_;
  std::string name_;
  std::string roles_;
  long parts_;
  long size_;
  std::map<char, char> letters_;
  std::map<char, long> numbers_;
  std::map<char, std::vector<Real>> arrays_;
};

} // namespace

int main(int argc, char **argv) {
  EXPECT(argc > 5);
  void *library = dlopen(argv[1], RTLD_NOW | RTLD_LOCAL);
  EXPECT(library != nullptr);
  // The variable could not ask for more threads than there are cores.
  if (void *setThreads = dlsym(library, "openblas_set_num_threads"))
    reinterpret_cast<void (*)(int)>(setThreads)(std::stoi(argv[4]));
  const long size = std::stol(argv[3]);
  generator.seed(size);
  for (const char precision : std::string(argv[2]))
    for (int index = 5; index < argc; ++index) {
      const std::string name = argv[index];
      const bool isComplex = precision == 'c' || precision == 'z';
      if (!isComplex && name.starts_with("he"))
        continue;
      void *function = dlsym(library, (precision + name + "_").c_str());
      EXPECT(function != nullptr);
      if (precision == 's' || precision == 'c')
        Caller<float>(function, name, isComplex, size).callAll();
      else
        Caller<double>(function, name, isComplex, size).callAll();
    }
}
