#include "driver/command_line.h"

#include "support/text.h"

#include <algorithm>
#include <array>

namespace pagehint {
namespace {

/// Options whose value is the next argument, which is then not an input file.
constexpr std::array OptionsWithValue{"-o",          "-I",        "-L",
                                      "-D",          "-U",        "-B",
                                      "-MF",         "-MT",       "-MQ",
                                      "-MJ",         "-include",  "-imacros",
                                      "-isystem",    "-iquote",   "-idirafter",
                                      "-isysroot",   "--sysroot", "-target",
                                      "-Xclang",     "-mllvm",    "-Xpreprocessor",
                                      "-Xassembler", "--param",   "-include-pch",
                                      "-T",          "-u",        "-resource-dir",
                                      "-Xlinker",    "-Xflang",   "-J",
                                      "-module-dir"};

constexpr std::array HeaderSuffixes{".h", ".hh", ".hpp", ".hxx"};
constexpr std::array SourceSuffixes{".c",   ".cc",  ".cpp", ".cxx", ".c++", ".i",
                                    ".ii",  ".f",   ".for", ".ftn", ".fpp", ".f77",
                                    ".f90", ".f95", ".f03", ".f08", ".f18"};

/// Enough of the compiler's reading of response files to see options and inputs.
/// `open` names the files being read. The compiler reports one that includes itself.
Arguments expandResponseFiles(const Arguments &arguments, const FileReader &read,
                              const Arguments &open = {}) {
  constexpr size_t DeepestNesting = 8;
  Arguments expanded;
  for (const std::string &argument : arguments) {
    std::optional<std::string> content;
    if (argument.starts_with('@') && open.size() < DeepestNesting &&
        std::ranges::count(open, argument) == 0)
      content = read(argument.substr(1));
    if (!content) {
      expanded.push_back(argument);
      continue;
    }
    std::erase_if(*content, [](char letter) { return letter == '"' || letter == '\''; });
    std::ranges::replace_if(*content, [](char letter) { return trim({&letter, 1}).empty(); }, ' ');
    const std::vector<std::string_view> words = split(*content, ' ');
    Arguments nowOpen = open;
    nowOpen.push_back(argument);
    for (std::string &word : expandResponseFiles({words.begin(), words.end()}, read, nowOpen))
      expanded.push_back(std::move(word));
  }
  return expanded;
}

/// What a command line asks the compiler to do.
struct Job {
  /// A library counts as an input, so adding one where there is none would make the compiler link.
  bool hasLinkableInput = false;
  bool hasSource = false;
  bool stopsBeforeCode = false;
  bool stopsBeforeLinking = false;
  bool isPartialLink = false;
  bool isStatic = false;
  bool embedsBitcode = false;
  bool tracksDataFlow = false;
  bool optimizes = false;
  bool lacksLastValue = false;
  bool usesLto = false;
  bool loadsPassInLinker = false;
  /// The values of -fuse-ld= and --ld-path=.
  std::string linkerName, linkerPath;

  void addInput(std::string_view name, std::string_view language) {
    const auto isSuffix = [&](const char *suffix) { return lowercase(name).ends_with(suffix); };
    const bool bySuffix = language == "none";
    if (bySuffix ? std::ranges::any_of(HeaderSuffixes, isSuffix) : language.ends_with("-header"))
      return;
    hasLinkableInput = true;
    hasSource |= bySuffix ? std::ranges::any_of(SourceSuffixes, isSuffix)
                          : !language.starts_with("assembler");
  }

  void addOption(std::string_view option) {
    const auto isOneOf = [&](std::initializer_list<std::string_view> names) {
      return std::ranges::count(names, option) > 0;
    };
    hasLinkableInput |= option.starts_with("-l") || option.starts_with("-Wl,");
    stopsBeforeCode |= isOneOf({"-E", "-M", "-MM", "-fsyntax-only"});
    stopsBeforeLinking |= stopsBeforeCode || isOneOf({"-c", "-S"});
    isPartialLink |= option == "-r";
    isStatic |= isOneOf({"-static", "--static", "-static-pie"});
    if (option.starts_with("-fembed-bitcode"))
      embedsBitcode = !option.ends_with("=off");
    tracksDataFlow |= option == "-fsanitize=dataflow";
    if (option.starts_with("-O") && !option.starts_with("-Obj"))
      optimizes = option != "-O0";
    if (isOneOf({"-flto", "-fno-lto"}) || option.starts_with("-flto="))
      usesLto = option != "-fno-lto";
    if (option.starts_with("-fuse-ld="))
      linkerName = option.substr(option.find('=') + 1);
    if (option.starts_with("--ld-path="))
      linkerPath = option.substr(option.find('=') + 1);
  }
};

Job jobOf(const Arguments &arguments) {
  Job job;
  job.loadsPassInLinker = std::ranges::any_of(arguments, [](const std::string &argument) {
    return argument.find("PageHint.so", argument.find("-load-pass-plugin")) != std::string::npos;
  });
  std::string_view language = "none";
  for (size_t index = 0; index < arguments.size(); ++index) {
    const std::string_view argument = arguments[index];
    if (argument == "-x" || std::ranges::count(OptionsWithValue, argument) > 0) {
      job.lacksLastValue = ++index == arguments.size();
      job.hasLinkableInput |= argument == "-Xlinker";
      if (argument == "-x" && !job.lacksLastValue)
        language = arguments[index];
    } else if (argument.starts_with("-x")) {
      language = argument.substr(2);
    } else if (argument.starts_with('-') && argument != "-") {
      job.addOption(argument);
    } else {
      job.addInput(argument, language);
    }
  }
  return job;
}

/// Removes the driver's own flags, and returns the pass's options for what they leave off.
Arguments takeOwnFlags(Arguments &options) {
  Arguments forPass;
  for (const std::string feature : {"pagehint-discard", "pagehint-reorder"}) {
    bool isOn = true;
    std::erase_if(options, [&](const std::string &option) {
      const bool isOwn = option == "-f" + feature || option == "-fno-" + feature;
      if (isOwn)
        isOn = !option.starts_with("-fno-");
      return isOwn;
    });
    if (!isOn)
      forPass.push_back("-" + feature + "=false");
  }
  return forPass;
}

/// libtool knows a Fortran compiler only by its name. To any other it gives the linker's options
/// bare, and no flag for the objects of a shared library, which it keeps in .libs/.
Arguments mendedForLibtool(const Arguments &options) {
  constexpr std::array WithValue{"-soname", "-version-script", "-retain-symbols-file"};
  constexpr std::array Bare{"--whole-archive", "--no-whole-archive", "--export-dynamic"};
  Arguments mended;
  for (size_t index = 0; index < options.size(); ++index) {
    const std::string &option = options[index];
    const bool hasNext = index + 1 < options.size();
    const bool isValue = index > 0 && options[index - 1] == "-Xlinker";
    if (option == "-o" && hasNext && options[index + 1].find(".libs/") != std::string::npos)
      mended.emplace_back("-fPIC");
    if (!isValue && hasNext && std::ranges::count(WithValue, option) > 0)
      mended.push_back("-Wl," + option + "," + options[++index]);
    else
      mended.push_back(!isValue && std::ranges::count(Bare, option) > 0 ? "-Wl," + option : option);
  }
  return mended;
}

Arguments pluginOptions(const std::string &plugin, bool isFortran, const Arguments &forPass) {
  if (forPass.empty())
    return {"-fpass-plugin=" + plugin};
  // -fpass-plugin alone loads it only after its options would have been read.
  const std::string frontEnd = isFortran ? "-Xflang" : "-Xclang";
  Arguments options{frontEnd, "-load", frontEnd, plugin};
  for (const std::string &option : forPass)
    options.insert(options.end(), {frontEnd, "-mllvm", frontEnd, option});
  if (isFortran)
    options.push_back("-fpass-plugin=" + plugin);
  return options;
}

/// The linker that the user has asked for, as the compiler will look for it. Empty if none.
std::string namedLinker(const Job &job, bool isFortran) {
  // flang accepts --ld-path, and ignores it.
  if (!job.linkerPath.empty() && !isFortran)
    return job.linkerPath;
  const bool isWhole =
      job.linkerName.empty() || job.linkerName == "ld" || job.linkerName.starts_with('/');
  return isWhole ? job.linkerName : "ld." + job.linkerName;
}

struct LinkerChoice {
  Arguments options;
  std::string notice;
};

/// Under LTO the pass runs in the linker, and only lld can load it. An lld of another version would
/// fail on the option or on the plugin, so it counts as another linker.
LinkerChoice chooseLinker(const Job &job, const Installation &installation,
                          const std::string &plugin) {
  // -Wl would split a path at its commas, but flang has no -Xlinker.
  const std::string load = "--load-pass-plugin=" + plugin;
  Arguments options =
      installation.isFortran ? Arguments{"-Wl," + load} : Arguments{"-Xlinker", load};
  // A second such option would run the pass twice.
  if (job.loadsPassInLinker)
    options.clear();
  const std::string named = namedLinker(job, installation.isFortran);
  // The objects may be bitcode even if this command has no -flto.
  if (!named.empty() && installation.isOwnLld(named))
    return {options};
  if (!job.usesLto)
    return {};

  constexpr std::array<std::string_view, 2> Names{"lld", "lld-" PAGEHINT_LLVM_MAJOR};
  const auto *own = std::ranges::find_if(Names, [&](std::string_view name) {
    return installation.isOwnLld("ld." + std::string(name));
  });
  const std::string problem =
      "there will be no hints: under -flto the pass runs in the lld of LLVM " PAGEHINT_LLVM_MAJOR;
  if (own == Names.end())
    return {{}, problem + ", which is not installed; install it, or build without -flto"};
  if (!named.empty())
    return {{},
            problem + ", and this link uses " + named + "; name no linker, or build without -flto"};
  options.push_back("-fuse-ld=" + std::string(*own));
  return {options};
}

} // namespace

Result<CompilerCall> withPageHint(const Arguments &arguments, const Installation &installation,
                                  const FileReader &read) {
  const Job job = jobOf(expandResponseFiles(arguments, read));
  const bool runsLinker = job.hasLinkableInput && !job.stopsBeforeLinking && !job.lacksLastValue;
  const bool links = runsLinker && !job.isPartialLink;
  if (links && job.isStatic)
    return Error{"-static is not supported, because the runtime stands in for the shared C "
                 "library's malloc; link dynamically"};
  if (job.embedsBitcode)
    return Error{"-fembed-bitcode is not supported, because code is then generated without the "
                 "plugin and could round differently; leave it out"};
  if (job.tracksDataFlow)
    return Error{"-fsanitize=dataflow is not supported, because it needs every library to be built "
                 "with it; use the plain compiler for that build"};

  Arguments result;
  // Not every step uses these, and clang's warning about that would fail a build with -Werror.
  const auto addQuietly = [&](const Arguments &added) {
    if (!installation.isFortran)
      result.emplace_back("--start-no-unused-arguments");
    result.insert(result.end(), added.begin(), added.end());
    if (!installation.isFortran)
      result.emplace_back("--end-no-unused-arguments");
  };
  const std::string libraries = installation.prefix + "/lib";
  const std::string plugin = libraries + "/PageHint.so";
  if (!installation.isFortran)
    addQuietly({"-idirafter", installation.prefix + "/include"});
  const auto endOfOptions = std::ranges::find(arguments, "--");
  Arguments options(arguments.begin(), endOfOptions);
  const Arguments forPass = takeOwnFlags(options);
  if (installation.isFortran)
    options = mendedForLibtool(options);
  if (!installation.isFortran || job.hasSource)
    addQuietly(pluginOptions(plugin, installation.isFortran, forPass));
  result.insert(result.end(), options.begin(), options.end());
  if (installation.isFortran && job.hasSource && !job.lacksLastValue)
    result.push_back("-I" + installation.prefix + "/include/pagehint");
  LinkerChoice linker = runsLinker ? chooseLinker(job, installation, plugin) : LinkerChoice{};
  if (!linker.options.empty())
    addQuietly(linker.options);
  // The runtime comes last, so that a program which brings its own allocator keeps it.
  if (links)
    addQuietly({"-Wl,--push-state,--no-as-needed", "-L" + libraries, "-lpagehint",
                "-Wl,--pop-state", "-rpath", libraries});
  result.insert(result.end(), endOfOptions, arguments.end());
  return CompilerCall{std::move(result), job.hasSource && !job.stopsBeforeCode && !job.optimizes,
                      std::move(linker.notice)};
}

} // namespace pagehint
